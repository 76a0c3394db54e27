// Everything that is specific to the board: an Uno R3 or a classic Nano.
//
// Inputs: A0 and A1. Outputs: an MCP4922 with CS on D10, SDI on D11 and SCK on D13; or, with
// UDFC_PWM, 15.6 kHz PWM on D9 and D10, to be filtered.
#pragma once

#if !defined(__AVR_ATmega328P__) || F_CPU != 16000000L
#error "This sketch needs an ATmega328P at 16 MHz: an Uno R3 or a classic Nano. The Uno R4 and the Nano Every have other registers."
#endif

#include <Arduino.h>
#include <avr/eeprom.h>

// #define UDFC_PWM

const uint8_t INPUTS = 2, OUTPUTS = 2;
const uint8_t ADC_BITS = 10;
const uint16_t ADC_MILLIVOLTS = 5000, DAC_MILLIVOLTS = 5000;
const uint16_t MAX_RATE_HZ = 2000;
const uint32_t BAUD = 500000;

void onTick(const uint16_t *codes);

#ifdef UDFC_PWM
const uint8_t DAC_BITS = 10;

inline void beginOutputs() {
  TCCR1A = _BV(COM1A1) | _BV(COM1B1) | _BV(WGM11) | _BV(WGM10);
  TCCR1B = _BV(WGM12) | _BV(CS10);
}

inline void writeOutput(uint8_t n, uint16_t code) {
  (n ? OCR1B : OCR1A) = code;
  if (DDRB & _BV(1 + n)) return;
  // A pin floats until there is a value to give it, which the timer takes up in its next period.
  delayMicroseconds(70);
  DDRB |= _BV(1 + n);
}
#else
const uint8_t DAC_BITS = 12;

inline void beginOutputs() {
  PORTB |= _BV(2);
  DDRB |= _BV(2) | _BV(3) | _BV(5);
  SPCR = _BV(SPE) | _BV(MSTR);
}

inline void sendToDac(uint8_t byte) {
  SPDR = byte;
  loop_until_bit_is_set(SPSR, SPIF);
  (void)SPDR;
}

inline void writeOutput(uint8_t n, uint16_t code) {
  const uint8_t GAIN_OF_ONE_AND_ACTIVE = 0x30;
  PORTB &= ~_BV(2);
  sendToDac(n << 7 | GAIN_OF_ONE_AND_ACTIVE | code >> 8);
  sendToDac(code);
  PORTB |= _BV(2);
}
#endif

inline void beginInputs() {
  // 125 kHz, since ten bits need 200 kHz or less. A conversion takes 104 microseconds.
  ADCSRA = _BV(ADEN) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);
}

static volatile uint8_t converting;

// The main loop runs on meanwhile. At 2 kHz it could not spare the time.
inline void convert(uint8_t input) {
  converting = input;
  ADMUX = _BV(REFS0) | input;
  ADCSRA |= _BV(ADSC) | _BV(ADIE);
}

// Other interrupts stay on, or the UART would lose bytes during a tick.
ISR(ADC_vect, ISR_NOBLOCK) {
  static uint16_t codes[INPUTS];
  codes[converting] = ADC;
  if (converting + 1 < INPUTS) return convert(converting + 1);
  onTick(codes);
}

// Timer 2 counts at most a millisecond, in steps of 4 microseconds; longer ticks take several laps.
static volatile uint16_t lapsPerTick, lapsLeft;

inline void stopClock() {
  TIMSK2 = 0;
  ADCSRA &= ~_BV(ADIE);  // a tick may be under way
}

// Returns the period that the clock really has.
inline uint32_t startClock(uint32_t microseconds) {
  lapsLeft = lapsPerTick = (microseconds + 999) / 1000;
  uint16_t steps = (microseconds / lapsPerTick + 2) / 4;
  TCCR2A = _BV(WGM21);
  TCCR2B = _BV(CS22);
  OCR2A = steps - 1;
  TCNT2 = 0;
  TIFR2 = _BV(OCF2A);
  TIMSK2 = _BV(OCIE2A);
  return 4UL * steps * lapsPerTick;
}

ISR(TIMER2_COMPA_vect) {
  if (--lapsLeft) return;
  lapsLeft = lapsPerTick;
  convert(0);
}

// The safe outputs outlive a reset. The marker keeps out erased memory, another sketch's bytes, and
// the codes of another DAC, which would mean other volts.
const uint16_t SAFE_MARKER = 0xDF00 | DAC_BITS;

inline void rememberSafe(const uint16_t *codes) {
  uint16_t *marker = 0;
  if (eeprom_read_word(marker) != SAFE_MARKER) eeprom_update_word(marker, 0xFFFF);
  eeprom_update_block(codes, marker + 1, 2 * OUTPUTS);
  eeprom_update_word(marker, SAFE_MARKER);
}

inline void recallSafe(uint16_t *codes) {
  const uint16_t *marker = 0;
  if (eeprom_read_word(marker) == SAFE_MARKER) eeprom_read_block(codes, marker + 1, 2 * OUTPUTS);
}
