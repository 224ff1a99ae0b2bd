"""`kernels.step` in Thumb assembly, for every ARM board from the Cortex-M0 up.

The inner loop takes 54 cycles for 16 multiply-accumulates on a Cortex-M0+. `data` spells the
instructions that MicroPython's assembler lacks there.
"""

# The assembler's mnemonics and registers are not Python names.
# ruff: noqa: F821, ANN001, ANN201
# pyright: reportUndefinedVariable=false, reportAttributeAccessIssue=false, reportCallIssue=false
# pyright: reportArgumentType=false
from ..compat import const, micropython
from .layout import (
    ACTIVATION_OFFSET,
    CHANNELS,
    COLUMNS,
    CURRENT,
    DILATION,
    FEATURES_AT,
    HEAD,
    HEADER_WORDS,
    KIND,
    OUTPUTS_AT,
    RESIDUAL,
    ROWS,
    SHIFT_BITS,
    STATE_AT,
    SUMS_AT,
    WEIGHT_OFFSET,
    WINDOW_AT,
)

_LOAD_R4_R5 = const(0xC830)  # ldm r0!, {r4, r5}
_ADD_R8_R4 = const(0x44A0)
_ADD_R9_R4 = const(0x44A1)
_ADD_R10_R6 = const(0x44B2)
_ADD_R11_R6 = const(0x44B3)
_COMPARE_R1_R12 = const(0x4561)


@micropython.asm_thumb
def step(r0, r1, r2):  # frame, workspace, tables
    mov(r4, r8)
    mov(r5, r9)
    mov(r6, r10)
    mov(r7, r11)
    push({r0, r4, r5, r6, r7})
    mov(lr, r1)

    # The features become the current activations.
    ldr(r3, [r1, 4 * FEATURES_AT])
    add(r0, r0, r3)
    ldr(r3, [r1, 4 * STATE_AT])
    add(r3, r3, r1)
    ldr(r4, [r2, 4 * CHANNELS])
    label(FEATURE)
    ldr(r5, [r0, 0])
    add(r5, ACTIVATION_OFFSET)
    strb(r5, [r1, 4 * CURRENT])
    add(r0, 4)
    add(r1, 1)
    sub(r4, 1)
    bne(FEATURE)

    label(LAYER)  # r2 is the layer and r3 its state
    ldr(r4, [r2, 4 * COLUMNS])
    ldr(r5, [r2, 4 * CHANNELS])
    sub(r4, r4, r5)  # a slot's size
    ldr(r0, [r2, 4 * DILATION])
    mul(r0, r4)
    ldr(r6, [r3, 0])
    add(r1, r6, r4)
    cmp(r1, r0)
    blt(NEXT_SLOT)
    mov(r1, 0)
    label(NEXT_SLOT)
    str(r1, [r3, 0])
    add(r3, 4)
    add(r6, r6, r3)  # the slot
    add(r3, r3, r0)
    push({r2, r3})

    # The window is the slot and then the current activations.
    mov(r7, lr)
    ldr(r1, [r7, 4 * WINDOW_AT])
    add(r1, r1, r7)
    add(r3, r6, r4)
    b(MORE_PAST)
    label(PAST)
    ldr(r0, [r6, 0])
    str(r0, [r1, 0])
    add(r6, 4)
    add(r1, 4)
    label(MORE_PAST)
    cmp(r6, r3)
    bne(PAST)
    add(r3, r1, r5)
    label(PRESENT)
    ldr(r0, [r7, 4 * CURRENT])
    str(r0, [r1, 0])
    add(r7, 4)
    add(r1, 4)
    cmp(r1, r3)
    bne(PRESENT)
    mov(r12, r1)  # the window's end

    # The slot keeps all of the window but its oldest tap.
    sub(r3, r6, r4)
    b(MORE_KEPT)
    label(KEPT)
    sub(r1, 4)
    sub(r6, 4)
    ldr(r0, [r1, 0])
    str(r0, [r6, 0])
    label(MORE_KEPT)
    cmp(r6, r3)
    bne(KEPT)
    sub(r1, r1, r5)  # the window's start

    mov(r7, lr)
    ldr(r3, [r7, 4 * SUMS_AT])
    add(r3, r3, r7)
    ldr(r4, [r2, 4 * ROWS])
    lsl(r4, r4, 2)
    add(r4, r4, r3)  # the sums' end
    mov(r0, r2)
    add(r0, 4 * HEADER_WORDS)
    mov(r7, 255)
    lsl(r6, r7, 16)
    orr(r7, r6)  # picks bytes 0 and 2

    # r8 sums row 0 plus row 2 shifted up, and r9 row 2 alone; r10 and r11 do so for rows 1 and 3.
    label(FOUR_ROWS)
    push({r1, r3, r4})
    mov(r2, 0)
    mov(r8, r2)
    mov(r9, r2)
    mov(r10, r2)
    mov(r11, r2)

    label(FOUR_COLUMNS)
    ldrb(r2, [r1, 0])
    ldrb(r3, [r1, 1])
    data(2, _LOAD_R4_R5)
    lsr(r6, r4, 8)
    and_(r4, r7)
    and_(r6, r7)
    mul(r4, r2)
    mul(r6, r2)
    lsr(r2, r5, 8)
    and_(r5, r7)
    and_(r2, r7)
    mul(r5, r3)
    mul(r2, r3)
    add(r4, r4, r5)
    add(r6, r6, r2)
    data(2, _ADD_R8_R4, _ADD_R10_R6)
    lsr(r4, r4, 16)
    lsr(r6, r6, 16)
    data(2, _ADD_R9_R4, _ADD_R11_R6)
    # Unrolled once, which halves the cost of the branch.
    ldrb(r2, [r1, 2])
    ldrb(r3, [r1, 3])
    data(2, _LOAD_R4_R5)
    lsr(r6, r4, 8)
    and_(r4, r7)
    and_(r6, r7)
    mul(r4, r2)
    mul(r6, r2)
    lsr(r2, r5, 8)
    and_(r5, r7)
    and_(r2, r7)
    mul(r5, r3)
    mul(r2, r3)
    add(r4, r4, r5)
    add(r6, r6, r2)
    data(2, _ADD_R8_R4, _ADD_R10_R6)
    lsr(r4, r4, 16)
    lsr(r6, r6, 16)
    data(2, _ADD_R9_R4, _ADD_R11_R6)
    add(r1, 4)
    data(2, _COMPARE_R1_R12)
    bne(FOUR_COLUMNS)

    pop({r1, r3, r4})
    mov(r5, r9)
    str(r5, [r3, 8])
    lsl(r5, r5, 16)
    mov(r2, r8)
    sub(r2, r2, r5)
    str(r2, [r3, 0])
    mov(r5, r11)
    str(r5, [r3, 12])
    lsl(r5, r5, 16)
    mov(r2, r10)
    sub(r2, r2, r5)
    str(r2, [r3, 4])
    add(r3, 16)
    cmp(r3, r4)
    bne(FOUR_ROWS)

    # What the weights' offset added to every sum.
    mov(r3, 0)
    label(TOTAL)
    ldrb(r2, [r1, 0])
    ldrb(r5, [r1, 1])
    add(r3, r3, r2)
    add(r3, r3, r5)
    add(r1, 2)
    data(2, _COMPARE_R1_R12)
    bne(TOTAL)
    mov(r2, WEIGHT_OFFSET)
    mul(r3, r2)

    # Requantise the sums at r1 into r2, between r8 and r9; r4 is the layer's kind.
    mov(r12, r4)
    mov(r7, lr)
    ldr(r1, [r7, 4 * SUMS_AT])
    add(r1, r1, r7)
    pop({r2, r5})
    mov(r10, r5)
    ldr(r4, [r2, 4 * KIND])
    mov(r2, r7)
    add(r2, 4 * CURRENT)
    mov(r5, 127)
    cmp(r4, HEAD)
    blt(LIMITS)
    pop({r2})  # the frame
    ldr(r6, [r7, 4 * OUTPUTS_AT])
    add(r2, r2, r6)
    lsl(r5, r5, 8)
    add(r5, 255)
    label(LIMITS)
    mov(r9, r5)
    mvn(r5, r5)
    lsr(r6, r4, 1)  # RELU goes to the carry
    bcc(LOWER_LIMIT)
    mov(r5, 0)
    label(LOWER_LIMIT)
    mov(r8, r5)

    label(OUTPUT)
    ldr(r5, [r0, 0])
    ldr(r6, [r1, 0])
    add(r0, 4)
    add(r1, 4)
    sub(r6, r6, r3)
    asr(r7, r5, SHIFT_BITS)
    add(r6, r6, r7)
    mov(r7, (1 << SHIFT_BITS) - 1)
    and_(r5, r7)
    asr(r6, r5)
    mov(r7, r8)
    cmp(r6, r7)
    blt(CLIP)
    mov(r7, r9)
    cmp(r6, r7)
    ble(CLIPPED)
    label(CLIP)
    mov(r6, r7)
    label(CLIPPED)
    cmp(r4, HEAD)
    blt(NARROW)
    str(r6, [r2, 0])
    add(r2, 4)
    b(STORED)
    label(NARROW)
    mov(r7, ACTIVATION_OFFSET)
    cmp(r4, RESIDUAL)
    blt(ADD)
    ldrb(r7, [r2, 0])
    label(ADD)
    add(r6, r6, r7)
    cmp(r6, 255)
    bls(IN_RANGE)
    asr(r6, r6, 31)
    mvn(r6, r6)  # its low byte is 0 from below and 255 from above
    label(IN_RANGE)
    strb(r6, [r2, 0])
    add(r2, 1)
    label(STORED)
    data(2, _COMPARE_R1_R12)
    bne(OUTPUT)

    cmp(r4, HEAD)
    bge(DONE)
    mov(r2, r0)
    mov(r3, r10)
    b(LAYER)

    label(DONE)
    pop({r4, r5, r6, r7})
    mov(r8, r4)
    mov(r9, r5)
    mov(r10, r6)
    mov(r11, r7)
