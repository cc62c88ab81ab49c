/* The C interface of omm's plugins for sensors and controls, version 1.
 *
 * A plugin is a shared library that exports one function, omm_plugin_entry.
 *
 * - Every call on a device comes from the thread that opened it, one at a time.
 * - omm owns every buffer that it passes. Keep no pointer to one after the call.
 * - Lengths are millimetres, and text is UTF-8 that ends in a NUL.
 * - A call returns OMM_OK, or another status with the cause and the remedy in *error.
 * - No call may block for ever, throw or longjmp.
 * - Within a version, fields are only added to the end of a table of methods. Its size field tells
 *   omm which ones a plugin has.
 */
#ifndef OMM_PLUGIN_H
#define OMM_PLUGIN_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define OMM_ABI_VERSION 1

#ifdef _WIN32
#define OMM_EXPORT __declspec(dllexport)
#else
#define OMM_EXPORT __attribute__((visibility("default")))
#endif

typedef int32_t omm_status;
enum {
    OMM_OK = 0,
    OMM_LINK = 1,        /* unreachable or garbled: omm closes the device and opens it again */
    OMM_REFUSED = 2,     /* the device understood the call and refused it */
    OMM_UNSUPPORTED = 3, /* the device cannot do this at all */
    OMM_NO_DATA = 4      /* from a read that timed out; no error */
};

typedef struct {
    char message[256];
} omm_error;

/* A calibration holds for one model, serial number and lens. */
typedef struct {
    char model[64];
    char serial[64];
    char lens[64];
    uint32_t simulated; /* 1 for anything but hardware */
} omm_identity;

/* Point sensors: one distance along a beam, counted from the sensor's front. */

typedef struct {
    omm_identity identity;
    double stand_off_mm; /* the middle of the range */
    double depth_of_field_mm;
    double linearity_mm; /* the largest systematic error */
} omm_point_sensor_info;

typedef struct {
    double distance_mm; /* finite; ignored when quality is 0 */
    double quality;     /* from 0, nothing seen, to 1 */
    double signal;      /* 1 is the most light that the sensor takes well; 0 if unknown */
} omm_sample;

typedef struct {
    uint32_t size; /* sizeof(omm_point_sensor) */
    omm_status (*info)(void *device, omm_point_sensor_info *info, omm_error *error);
    /* Fills every sample with a capture taken after the call began. */
    omm_status (*capture)(void *device, omm_sample *samples, uint32_t count, omm_error *error);
    /* May be NULL. The power is 0 to 4095. */
    omm_status (*configure)(void *device, double frequency_hz, uint32_t power, omm_error *error);
} omm_point_sensor;

/* Line scanners: profiles of heights, 0 at the reference distance and positive towards the head. */

typedef struct {
    omm_identity identity;
    uint32_t points;
    double x_start_mm;
    double x_pitch_mm;
    double reference_mm;
    double half_range_mm;
} omm_line_scanner_info;

typedef struct {
    uint64_t trigger_count; /* rises by 1 for each profile, so that a gap shows */
    int64_t encoder_count;
    uint32_t has_encoder;
} omm_profile_header;

typedef struct {
    uint32_t size;
    omm_status (*info)(void *device, omm_line_scanner_info *info, omm_error *error);
    omm_status (*start)(void *device, double rate_hz, omm_error *error);
    /* The oldest unread profile. A point with no reading is NaN. */
    omm_status (*read)(void *device, omm_profile_header *header, double *z_mm, uint32_t points,
                       uint32_t timeout_ms, omm_error *error);
    omm_status (*stop)(void *device, omm_error *error);
} omm_line_scanner;

/* Cameras: grey images, row by row from the top. */

typedef struct {
    omm_identity identity;
    uint32_t width;
    uint32_t height;
    uint32_t bits; /* 8 to 16, in the low bits of a pixel */
} omm_camera_info;

typedef struct {
    uint32_t size;
    omm_status (*info)(void *device, omm_camera_info *info, omm_error *error);
    /* An image whose exposure began after the call did. */
    omm_status (*grab)(void *device, uint16_t *pixels, uint32_t count, omm_error *error);
    /* May be NULL. */
    omm_status (*configure)(void *device, double exposure_us, double gain_db, omm_error *error);
} omm_camera;

/* Length gauges: changes of length since start, on one to three channels. */

typedef struct {
    omm_identity identity;
    uint32_t channels;
    uint32_t air_corrected; /* 1 if the gauge corrects for the air itself */
    double rate_hz;
    double range_mm;
} omm_length_gauge_info;

typedef struct {
    uint64_t sequence; /* rises by 1 for each sample, so that a gap shows */
    double change_mm[3];
    uint32_t beam_lost; /* bit n: channel n has lost its datum, and its change means nothing */
} omm_length_sample;

typedef struct {
    uint32_t size;
    omm_status (*info)(void *device, omm_length_gauge_info *info, omm_error *error);
    omm_status (*start)(void *device, omm_error *error);
    /* The oldest unread sample. */
    omm_status (*read)(void *device, omm_length_sample *sample, uint32_t timeout_ms, omm_error *error);
    omm_status (*stop)(void *device, omm_error *error);
} omm_length_gauge;

/* Controls. No call moves the machine: all motion is in the operator's program. */

enum { OMM_CYCLES = 1, OMM_SEND_PROGRAM = 2, OMM_WORK_OFFSETS = 4 };
/* A program still runs in feed hold and single block. The emergency stop is an alarm. */
enum { OMM_IDLE = 1, OMM_RUNNING = 2, OMM_ALARM = 3 };
enum { OMM_UNITS_UNKNOWN = 0, OMM_MILLIMETRES = 1, OMM_INCHES = 2 };

typedef struct {
    char model[64];
    uint32_t units; /* those that the control works in now. Its plugin always reports millimetres */
} omm_control_info;

typedef struct {
    uint32_t number; /* 0 if it has none */
    uint32_t line;   /* of the main program, or 0 */
    char text[128];
} omm_control_alarm;

typedef struct {
    uint32_t size;
    uint32_t capabilities; /* the sum of those that it has */
    /* Asks the control itself, so that it also proves the link. */
    omm_status (*identify)(void *device, omm_control_info *info, omm_error *error);
    omm_status (*program_state)(void *device, uint32_t *state, omm_error *error);
    /* X, Y and Z of the spindle nose, in machine coordinates. */
    omm_status (*position)(void *device, double position_mm[3], omm_error *error);

    /* With OMM_CYCLES: the common variables from first on. A vacant one is NaN. */
    omm_status (*read_variables)(void *device, uint32_t first, double *values, uint32_t count, omm_error *error);
    omm_status (*write_variables)(void *device, uint32_t first, const double *values, uint32_t count,
                                  omm_error *error);
    /* With OMM_SEND_PROGRAM: stores a program, without starting it or replacing another. */
    omm_status (*send_program)(void *device, const char *name, const char *text, omm_error *error);
    /* With OMM_WORK_OFFSETS: 1 to 6 are G54 to G59. */
    omm_status (*read_work_offset)(void *device, uint32_t number, double origin_mm[3], omm_error *error);
    omm_status (*write_work_offset)(void *device, uint32_t number, const double origin_mm[3], omm_error *error);

    /* Each of these may be NULL, or return OMM_NO_DATA, if the control does not tell. */
    omm_status (*spindle_turns)(void *device, uint32_t *turns, omm_error *error);
    /* What has stopped the program. */
    omm_status (*alarm)(void *device, omm_control_alarm *alarm, omm_error *error);
    /* A, B and C in machine coordinates. One that the machine lacks is NaN. */
    omm_status (*rotary_angles)(void *device, double angles_deg[3], omm_error *error);
} omm_control;

enum { OMM_POINT_SENSOR = 1, OMM_LINE_SCANNER = 2, OMM_CAMERA = 3, OMM_LENGTH_GAUGE = 4, OMM_CONTROL = 5 };

typedef struct {
    uint32_t abi_version; /* OMM_ABI_VERSION; it comes first in every version */
    uint32_t kind;
    /* config is the site file's text for this device. */
    omm_status (*open)(const char *config, void **device, omm_error *error);
    void (*close)(void *device);
    const void *methods; /* the table that belongs to kind */
} omm_plugin;

/* What it returns must last as long as the library is loaded. */
OMM_EXPORT const omm_plugin *omm_plugin_entry(void);

#ifdef __cplusplus
}
#endif

#endif
