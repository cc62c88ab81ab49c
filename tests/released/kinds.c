/* One plugin of each kind, chosen with -DKIND. It checks that the header and
 * omm agree on every layout. -DBROKEN spoils its data. */
#include <math.h>
#include <omm_plugin.h>
#include <stddef.h>

#ifndef BROKEN
#define BROKEN 0
#endif
#define IDENTITY {"model", "serial", "lens", 1}

static uint64_t count;

static omm_status open_device(const char *config, void **device, omm_error *error) { return OMM_OK; }
static void close_device(void *device) {}
static omm_status nothing(void *device, omm_error *error) { return OMM_OK; }

static omm_status sensor_info(void *device, omm_point_sensor_info *info, omm_error *error) {
    *info = (omm_point_sensor_info){IDENTITY, .stand_off_mm = 18, .depth_of_field_mm = 1.8, .linearity_mm = 0.003};
    return OMM_OK;
}
static omm_status sensor_capture(void *device, omm_sample *samples, uint32_t length, omm_error *error) {
    for (uint32_t i = 0; i < length; i++) samples[i] = (omm_sample){.distance_mm = 18.25, .quality = 1};
    return OMM_OK;
}

static omm_status scanner_info(void *device, omm_line_scanner_info *info, omm_error *error) {
    *info = (omm_line_scanner_info){IDENTITY, 800, -20, 0.05, 80, 23};
    return OMM_OK;
}
static omm_status scanner_start(void *device, double rate_hz, omm_error *error) { return rate_hz > 0 ? OMM_OK : OMM_REFUSED; }
static omm_status scanner_read(void *device, omm_profile_header *header, double *z_mm, uint32_t points,
                               uint32_t timeout_ms, omm_error *error) {
    if (++count % 2) return OMM_NO_DATA;
    *header = (omm_profile_header){count / 2, -5, 1};
    for (uint32_t i = 0; i < points; i++) z_mm[i] = i == 0 ? NAN : BROKEN ? 1500 : 1.5;
    return OMM_OK;
}

static omm_status camera_info(void *device, omm_camera_info *info, omm_error *error) {
    *info = (omm_camera_info){IDENTITY, 64, 48, 12};
    return OMM_OK;
}
static omm_status camera_grab(void *device, uint16_t *pixels, uint32_t length, omm_error *error) {
    for (uint32_t i = 0; i < length + BROKEN; i++) pixels[i] = i;
    return OMM_OK;
}

static omm_status gauge_info(void *device, omm_length_gauge_info *info, omm_error *error) {
    *info = (omm_length_gauge_info){IDENTITY, 3, 1, 1000, 200};
    return OMM_OK;
}
static omm_status gauge_read(void *device, omm_length_sample *sample, uint32_t timeout_ms, omm_error *error) {
    *sample = (omm_length_sample){++count, {0.25, NAN, -3}, BROKEN ? 0 : 2};
    return OMM_OK;
}

const omm_plugin *omm_plugin_entry(void) {
    static const omm_point_sensor sensor = {.size = sizeof sensor, .info = sensor_info, .capture = sensor_capture};
    static const omm_line_scanner scanner = {sizeof scanner, scanner_info, scanner_start, scanner_read, nothing};
    static const omm_camera camera = {sizeof camera, camera_info, camera_grab, NULL};
    static const omm_length_gauge gauge = {sizeof gauge, gauge_info, nothing, gauge_read, nothing};
    static omm_plugin plugin = {OMM_ABI_VERSION, KIND, open_device, close_device, NULL};
    plugin.methods = KIND == OMM_LINE_SCANNER ? (const void *)&scanner : KIND == OMM_CAMERA ? (const void *)&camera : &gauge;
    if (KIND == OMM_POINT_SENSOR) plugin.methods = &sensor;
    return &plugin;
}
