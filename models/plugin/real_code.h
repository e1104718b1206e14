/* The IEEE/CIGRE real-code interface (CIGRE TB 958), by which EMT tools load a controller as a shared library.
 * Only the binary layout is fixed by that interface; the type and member names are this file's own. */
#ifndef FAULTLINE_REAL_CODE_H
#define FAULTLINE_REAL_CODE_H

#include <stdint.h>

#if defined(_WIN32)
#define RC_EXPORT __declspec(dllexport)
#else
#define RC_EXPORT __attribute__((visibility("default")))
#endif

#ifdef __cplusplus
extern "C" {
#endif

enum rc_status { RC_OK = 0, RC_MESSAGE = 1, RC_ERROR = 2 };
enum rc_mode { RC_EMT = 1, RC_RMS = 2 };
enum rc_type { RC_CHAR = 1, RC_INT8, RC_UINT8, RC_INT16, RC_UINT16, RC_INT32, RC_UINT32, RC_FLOAT, RC_DOUBLE, RC_STRING };

struct rc_signal {
  const char *name;
  const char *description;
  const char *unit;
  int32_t type;
  int32_t width;
};

union rc_value {
  double as_double;
  float as_float;
  int32_t as_int32;
  const char *as_string;
};

struct rc_parameter {
  const char *name;
  const char *group;
  const char *description;
  const char *unit;
  int32_t type;
  int32_t fixed; /* 1 if it cannot change after the start */
  union rc_value initial;
  union rc_value minimum;
  union rc_value maximum;
};

struct rc_model {
  uint8_t interface_version[4];
  const char *name;
  const char *version;
  const char *description;
  const char *information;
  const char *created;
  const char *creator;
  const char *changed;
  const char *changer;
  const char *change_comment;
  const char *change_history;
  double sample_period; /* s */
  uint8_t modes;        /* RC_EMT, RC_RMS or both */
  int32_t input_count;
  const struct rc_signal *inputs;
  int32_t output_count;
  const struct rc_signal *outputs;
  int32_t parameter_count;
  const struct rc_parameter *parameters;
  int32_t int_state_count;
  int32_t float_state_count;
  int32_t double_state_count;
};

/* The host owns all of this. Each block is laid out as a C struct of the declared ports or parameters. */
struct rc_instance {
  void *inputs;
  void *outputs;
  void *parameters;
  double time; /* s */
  uint8_t mode;
  const char *error;   /* set with RC_ERROR */
  const char *message; /* set with RC_MESSAGE */
  int32_t *int_states;
  float *float_states;
  double *double_states;
};

RC_EXPORT const struct rc_model *Model_GetInfo(void);
RC_EXPORT int32_t Model_PrintInfo(void);
RC_EXPORT int32_t Model_FirstCall(struct rc_instance *instance);
RC_EXPORT int32_t Model_CheckParameters(struct rc_instance *instance);
/* The inputs are measured and the outputs preset to the operating point, from which to set the states. */
RC_EXPORT int32_t Model_Initialize(struct rc_instance *instance);
/* Once every sample period. */
RC_EXPORT int32_t Model_Outputs(struct rc_instance *instance);
/* For phasor tools only. */
RC_EXPORT int32_t Model_Iterate(struct rc_instance *instance);
RC_EXPORT int32_t Model_Terminate(struct rc_instance *instance);

#ifdef __cplusplus
}
#endif

#endif
