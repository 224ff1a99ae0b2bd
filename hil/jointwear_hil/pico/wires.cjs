// Puts the board's I2C, ADC and pins in the hands of a Python object: `Peripherals` in emulator.py.
"use strict";
const fs = require("node:fs");

const BITS_PER_BYTE = 9; // with the acknowledgement
const SIO_FUNCTION = 5;

function connectWires(library, board, socket) {
  const { chip } = board;
  const answer = Buffer.alloc(4);
  function ask(name, ...values) {
    fs.writeSync(socket, `${JSON.stringify([name, board.nowUs, ...values])}\n`);
    if (fs.readSync(socket, answer) !== answer.length) process.exit();
    return answer.readUInt32LE();
  }

  chip.i2c.forEach((i2c, bus) => {
    let next = null;
    const alarm = chip.clock.createAlarm(() => next());
    function after(bits, action) {
      next = action;
      alarm.schedule((bits * (i2c.sclLowPeriod + i2c.sclHighPeriod) * 1e9) / chip.clkSys);
    }
    i2c.onStart = () => after(1, () => i2c.completeStart());
    i2c.onConnect = (address, mode) =>
      after(BITS_PER_BYTE, () => {
        i2c.completeConnect(ask("i2c_start", bus, address, mode === library.I2CMode.Read) !== 0);
      });
    i2c.onWriteByte = (byte) =>
      after(BITS_PER_BYTE, () => {
        ask("i2c_write", bus, byte);
        i2c.completeWrite(true);
      });
    i2c.onReadByte = () => after(BITS_PER_BYTE, () => i2c.completeRead(ask("i2c_read", bus)));
    i2c.onStop = () =>
      after(1, () => {
        ask("i2c_stop", bus);
        i2c.completeStop();
      });
  });

  const convert = chip.adc.onADCRead;
  chip.adc.onADCRead = (channel) => {
    chip.adc.channelValues[channel] = ask("adc", channel);
    convert(channel);
  };

  const driven = (state) =>
    chip.gpio.reduce(
      (mask, pin, number) => mask | ((pin.functionSelect === SIO_FUNCTION && pin.value === state) << number),
      0,
    );
  const settle = () => ask("pins", driven(library.GPIOPinState.Low), driven(library.GPIOPinState.High));
  for (const pin of chip.gpio) pin.addListener(settle);
  Object.defineProperty(chip, "gpioValues", { get: settle });
}

module.exports = { connectWires };
