// One step of the network in plain C, as a MicroPython native module: what the kernels have to beat.
#include "py/dynruntime.h"

#define MAX_WIDTH 256

typedef struct {
    int32_t inputs, outputs, taps, dilation, relu, residual, oldest;
} layer_t;

static void *data_of(mp_obj_t object, size_t *size) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(object, &buffer, MP_BUFFER_READ);
    *size = buffer.len;
    return buffer.buf;
}

static int32_t clip(int32_t value, int32_t low, int32_t high) {
    return value < low ? low : value > high ? high : value;
}

// step(layers, weights, biases, shifts, history, frame): the frame's features become its outputs.
static mp_obj_t step(size_t count, const mp_obj_t *arguments) {
    size_t size, layers_size;
    layer_t *layer = data_of(arguments[0], &layers_size);
    const layer_t *end = (layer_t *)((char *)layer + layers_size);
    const int8_t *weight = data_of(arguments[1], &size);
    const int32_t *bias = data_of(arguments[2], &size);
    const uint8_t *shift = data_of(arguments[3], &size);
    int8_t *ring = data_of(arguments[4], &size);
    int32_t *frame = data_of(arguments[5], &size);
    int8_t current[MAX_WIDTH], window[MAX_WIDTH];

    for (int i = 0; i < layer->inputs; i++) {
        current[i] = frame[i];
    }
    for (; layer < end; layer++) {
        const int inputs = layer->inputs, rows = (layer->taps - 1) * layer->dilation;
        int columns = 0;
        for (int past = 0; past < rows; past += layer->dilation) {
            const int row = layer->oldest + past - (layer->oldest + past < rows ? 0 : rows);
            for (int i = 0; i < inputs; i++) {
                window[columns++] = ring[row * inputs + i];
            }
        }
        for (int i = 0; i < inputs; i++) {
            window[columns++] = current[i];
            if (rows) {
                ring[layer->oldest * inputs + i] = current[i];
            }
        }
        layer->oldest = layer->oldest + 1 < rows ? layer->oldest + 1 : 0;
        ring += rows * inputs;

        for (int output = 0; output < layer->outputs; output++, weight += columns) {
            int32_t sum = *bias++;
            for (int i = 0; i < columns; i++) {
                sum += weight[i] * window[i];
            }
            sum >>= *shift++;
            if (layer + 1 == end) {
                frame[output] = clip(sum, -32768, 32767);
            } else {
                sum = clip(sum, layer->relu ? 0 : -128, 127);
                current[output] = layer->residual ? clip(sum + current[output], -128, 127) : sum;
            }
        }
    }
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(step_object, 6, 6, step);

mp_obj_t mpy_init(mp_obj_fun_bc_t *self, size_t n_args, size_t n_kw, mp_obj_t *args) {
    MP_DYNRUNTIME_INIT_ENTRY
    mp_store_global(MP_QSTR_step, MP_OBJ_FROM_PTR(&step_object));
    MP_DYNRUNTIME_INIT_EXIT
}
