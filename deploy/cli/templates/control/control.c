/* A control that answers lines of text, as the virtual cell does. config is its HOST:PORT.
 * With an empty config there is no link, and it pretends to be idle.
 * No call may move the machine: all motion is in the operator's program. */
#define _POSIX_C_SOURCE 200809L
#include "omm_plugin.h"

#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

enum { LINE = 4096 };

static omm_status fail(omm_error *error, omm_status status, const char *cause) {
    snprintf(error->message, sizeof error->message, "my-plugin: %.180s", cause);
    return status;
}

/* The device is the stream of replies, or NULL. */
static omm_status control_open(const char *config, void **device, omm_error *error) {
    char host[128], port[16];
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM}, *address;
    struct timeval timeout = {.tv_sec = 2};
    *device = NULL;
    if (!*config) return OMM_OK;
    if (sscanf(config, "%127[^:]:%15s", host, port) != 2 || getaddrinfo(host, port, &hints, &address))
        return fail(error, OMM_LINK, "config must be HOST:PORT");
    int link = socket(address->ai_family, SOCK_STREAM, 0);
    if (link >= 0 && !setsockopt(link, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) &&
        !setsockopt(link, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) &&
        !connect(link, address->ai_addr, address->ai_addrlen))
        *device = fdopen(link, "r");
    freeaddrinfo(address);
    if (*device) return OMM_OK;
    if (link >= 0) close(link);
    return fail(error, OMM_LINK, "the control cannot be reached. Check config and the cable");
}

static void control_close(void *device) {
    if (device) fclose(device);
}

/* After OMM_LINK omm opens the device anew, so that a late reply cannot pass for the next one. */
static omm_status ask(void *device, const char *request, char reply[LINE], omm_error *error) {
    ssize_t length = (ssize_t)strlen(request);
    if (send(fileno(device), request, (size_t)length, MSG_NOSIGNAL) != length || !fgets(reply, LINE, device) ||
        !strstr(reply, "\r\n"))
        return fail(error, OMM_LINK, "the control does not answer");
    reply[strcspn(reply, "\r")] = 0;
    return strncmp(reply, "ERROR ", 6) ? OMM_OK : fail(error, OMM_REFUSED, reply + 6);
}

static omm_status ask_numbers(void *device, const char *request, double *numbers, uint32_t count, omm_error *error) {
    char reply[LINE], *next = reply, *end;
    memset(numbers, 0, count * sizeof *numbers);
    if (!device) return OMM_OK;
    omm_status status = ask(device, request, reply, error);
    if (status != OMM_OK) return status;
    for (uint32_t i = 0; i < count; i++, next = end) {
        numbers[i] = strtod(next, &end);
        if (end == next) return fail(error, OMM_LINK, "the control's reply is cut short or garbled");
    }
    return *next ? fail(error, OMM_LINK, "the control's reply is too long") : OMM_OK;
}

static omm_status control_state(void *device, uint32_t *state, omm_error *error) {
    char reply[LINE] = "idle";
    omm_status status = device ? ask(device, "STATE\r\n", reply, error) : OMM_OK;
    if (status != OMM_OK) return status;
    if (!strcmp(reply, "idle")) *state = OMM_IDLE;
    else if (!strcmp(reply, "running")) *state = OMM_RUNNING;
    else if (!strcmp(reply, "alarm")) *state = OMM_ALARM;
    else return fail(error, OMM_LINK, "the control's state is garbled");
    return OMM_OK;
}

static omm_status control_identify(void *device, omm_control_info *info, omm_error *error) {
    uint32_t state;
    *info = (omm_control_info){.model = "my-plugin", .units = OMM_MILLIMETRES};
    /* It must ask the control, since omm takes this call as proof of the link. */
    return control_state(device, &state, error);
}

static omm_status control_position(void *device, double position_mm[3], omm_error *error) {
    return ask_numbers(device, "POSITION\r\n", position_mm, 3, error);
}

static omm_status control_spindle(void *device, uint32_t *turns, omm_error *error) {
    double flag;
    omm_status status = ask_numbers(device, "SPINDLE\r\n", &flag, 1, error);
    *turns = flag != 0;
    return status;
}

static omm_status control_read(void *device, uint32_t first, double *values, uint32_t count, omm_error *error) {
    char request[64];
    snprintf(request, sizeof request, "GET %u %u\r\n", first, count);
    return ask_numbers(device, request, values, count, error);
}

static omm_status control_write(void *device, uint32_t first, const double *values, uint32_t count, omm_error *error) {
    char request[LINE], reply[LINE] = "OK";
    if (count > 100) return fail(error, OMM_REFUSED, "too many variables at once");
    int length = sprintf(request, "SET %u", first);
    for (uint32_t i = 0; i < count; i++) length += sprintf(request + length, " %.17g", values[i]);
    strcpy(request + length, "\r\n");
    omm_status status = device ? ask(device, request, reply, error) : OMM_OK;
    if (status != OMM_OK) return status;
    return strcmp(reply, "OK") ? fail(error, OMM_LINK, "the control's reply is garbled") : OMM_OK;
}

const omm_plugin *omm_plugin_entry(void) {
    /* Sharing variables with a running program is all that the cycles need. */
    static const omm_control methods = {
        .size = sizeof methods,
        .capabilities = OMM_CYCLES,
        .identify = control_identify,
        .program_state = control_state,
        .position = control_position,
        .read_variables = control_read,
        .write_variables = control_write,
        .spindle_turns = control_spindle,
    };
    static const omm_plugin plugin = {OMM_ABI_VERSION, OMM_CONTROL, control_open, control_close, &methods};
    return &plugin;
}
