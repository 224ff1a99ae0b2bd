"""`kernels.multiply` in Thumb assembly, for every ARM board from the Cortex-M0 up.

The inner loop takes 54 cycles for 16 multiply-accumulates on a Cortex-M0+. `data` spells the
instructions that MicroPython's assembler lacks there.
"""

# The assembler's mnemonics and registers are not Python names.
# ruff: noqa: F821, ANN001, ANN201
# pyright: reportUndefinedVariable=false, reportAttributeAccessIssue=false
from .compat import const, micropython

_LOAD_R4_R5 = const(0xC830)  # ldm r0!, {r4, r5}
_ADD_R8_R4 = const(0x44A0)
_ADD_R9_R4 = const(0x44A1)
_ADD_R10_R6 = const(0x44B2)
_ADD_R11_R6 = const(0x44B3)
_COMPARE_R1_R12 = const(0x4561)


@micropython.asm_thumb
def multiply(r0, r1, r2, r3):
    mov(r4, r8)
    mov(r5, r9)
    mov(r6, r10)
    mov(r7, r11)
    push({r4, r5, r6, r7})
    lsl(r3, r3, 2)
    add(r2, r2, r3)
    ldr(r4, [r2, 0])  # COLUMNS
    add(r4, r4, r1)
    mov(r12, r4)  # the window's end
    ldr(r4, [r2, 4])  # ROWS
    lsl(r4, r4, 2)
    add(r4, r4, r0)  # the sums' end
    mov(r3, r0)
    mov(r0, r2)
    add(r0, 24)  # HEADER_WORDS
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

    mov(r0, 0)
    label(TOTAL)
    ldrb(r2, [r1, 0])
    add(r0, r0, r2)
    add(r1, 1)
    data(2, _COMPARE_R1_R12)
    bne(TOTAL)

    pop({r4, r5, r6, r7})
    mov(r8, r4)
    mov(r9, r5)
    mov(r10, r6)
    mov(r11, r7)
