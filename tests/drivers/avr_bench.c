/* The compiled sketch in simavr, in the documented circuit, behind a model of an Uno's USB bridge:
 *
 *   avr_bench FIRMWARE.elf TICK_S LATENCY PAIR_HZ RAIL_V EEPROM_FILE
 *
 * The bridge passes the board's bytes on every 4.096 ms, and the host's after 1 ms. A rise of DTR
 * resets the chip. DTR rises when the pty is opened, and falls when it is closed with HUPCL set.
 * Emulated time waits for the host's answers, so a slow computer changes nothing.
 *
 * It prints the port, and then a line for each of these. An output whose pin floats is "nan".
 *   reset
 *   adc HZ                                        the converter's clock, at its first use
 *   tick VOLTS VOLTS                              the outputs during the tick before
 *   pins SECONDS_SINCE_THE_HOST_SPOKE VOLTS VOLTS at each write of an output
 */
#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <simavr/avr_adc.h>
#include <simavr/avr_eeprom.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_spi.h>
#include <simavr/avr_timer.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "neurons.h"

enum { DDRB = 0x24, TIMSK1 = 0x6F, ADCSRA = 0x7A, TCCR1A = 0x80 };
enum { START = 0x02, OUTPUT = 0x03, SAMPLE = 0x83, KEPT_BYTES = 16, QUEUE = 1 << 16 };
enum { MS = 16000, FLUSH = 4096 * 16, BYTE = 22 * 16 }; /* in cycles of the chip */
typedef struct { uint8_t bytes[256], length; } Frame;

static avr_t *avr;
static int line, latency, uart_full, selected, bits, word, is_pwm, has_converted, dtr, is_open, awaited = -1;
static double tick_s, pair_hz, rail_v, duties[2], outputs[2] = {NAN, NAN};
static avr_cycle_count_t heard_at, flushed_at, due[QUEUE];
static uint8_t upward[QUEUE], downward[QUEUE];
static int upward_length;
static uint16_t put, taken;

static avr_irq_t *irq(uint32_t unit, int index) { return avr_io_getirq(avr, unit, index); }

static void set_output(int channel, double share) {
  outputs[channel] = 0.4 * rail_v * (share - 0.5);
  printf("pins %.6f %.6f %.6f\n", ((double)avr->cycle - heard_at) / 16e6, outputs[0], outputs[1]);
}

static void on_pwm(avr_irq_t *_, uint32_t value, void *channel) {
  is_pwm = 1, duties[(long)channel] = value / 1024.0;
  if (avr->data[DDRB] & 2 << (long)channel) set_output((long)channel, duties[(long)channel]);
}

static void on_direction(avr_irq_t *_, uint32_t driven, void *__) {
  for (int n = 0; n < 2; n++) if (is_pwm && driven & 2 << n && isnan(outputs[n])) set_output(n, duties[n]);
}

static void on_spi(avr_irq_t *_, uint32_t byte, void *__) {
  if (selected) word = word << 8 | byte, bits += 8;
}

/* The MCP4922 takes 16 bits at the rise of CS: channel, buffer, gain of one, active, and the code. */
static void on_select(avr_irq_t *_, uint32_t level, void *__) {
  if (level && bits == 16 && (word & 0x3000) == 0x3000) set_output(word >> 15, (word & 0xFFF) / 4096.0);
  selected = !level, word = bits = 0;
}

static void on_conversion(avr_irq_t *_, uint32_t value, void *__) {
  union { avr_adc_mux_t mux; uint32_t value; } request = {.value = value};
  int channel = request.mux.src;
  if (!has_converted++) printf("adc %d\n", 16000000 >> (avr->data[ADCSRA] & 7));
  if (channel == 0) {
    printf("tick %.6f %.6f\n", outputs[0], outputs[1]);
    /* The bias resistors hold a floating pin at the middle of the rail. */
    advance(tick_s * pair_hz / 20, (double[]){isnan(outputs[0]) ? 0 : outputs[0], isnan(outputs[1]) ? 0 : outputs[1]});
  }
  avr_raise_irq(irq(AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + channel), 250 * signal_of(channel) + 500 * rail_v);
}

/* Returns the kind of the frame that this byte ends, or 0. A sample or an output gives its tick. */
static int take(Frame *frame, uint8_t byte, int *tick) {
  uint8_t *bytes = frame->bytes, length = frame->length;
  frame->length = byte ? length + 1 : 0, bytes[length] = byte;
  if (byte || length < 4) return 0;
  for (int zero = bytes[0], distance; zero < length; zero += distance) distance = bytes[zero], bytes[zero] = 0;
  return *tick = bytes[2] | bytes[3] << 8, bytes[1];
}

static void on_byte(avr_irq_t *_, uint32_t byte, void *__) { upward[upward_length++] = byte; }

static void on_flow(avr_irq_t *_, uint32_t value, void *full) { uart_full = full && value; }

static void listen(void) {
  static Frame frame;
  int tick, kind;
  for (uint8_t byte; read(line, &byte, 1) == 1;) {
    downward[put] = byte, due[put++] = avr->cycle + MS;
    kind = take(&frame, byte, &tick);
    if (kind == OUTPUT ? tick == awaited : kind && kind != START) awaited = -1; /* a START may be a repeat */
  }
}

static void flush(void) {
  static Frame frame;
  int tick, is_heard = is_open && write(line, upward, upward_length) == upward_length;
  for (int n = 0; n < upward_length; n++)
    if (take(&frame, upward[n], &tick) == SAMPLE && is_heard) awaited = (tick + latency) % 65536;
  upward_length = 0, flushed_at = avr->cycle;
  for (struct pollfd host = {line, POLLIN}; awaited >= 0; listen())
    if (!poll(&host, 1, 10000) || host.revents & POLLHUP) awaited = -1;
}

static void follow_dtr(void) {
  struct pollfd host = {line, POLLIN};
  struct termios settings;
  poll(&host, 1, 0), tcgetattr(line, &settings);
  is_open = !(host.revents & POLLHUP);
  if (!is_open && settings.c_cflag & HUPCL) dtr = 0;
  if (!is_open || dtr) return;
  dtr = 1, printf("reset\n");
  if (is_pwm) set_output(0, NAN), set_output(1, NAN); /* the DAC keeps its codes, since CS is pulled up */
  usleep(400000), tcflush(line, TCIFLUSH);            /* the bootloader */
  avr_reset(avr), taken = put, flushed_at = heard_at = avr->cycle;
}

static void connect_chip(void) {
  uint32_t flags = 0, uart = AVR_IOCTL_UART_GETIRQ('0'), port = AVR_IOCTL_IOPORT_GETIRQ('B');
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  avr_irq_register_notify(irq(uart, UART_IRQ_OUTPUT), on_byte, NULL);
  avr_irq_register_notify(irq(uart, UART_IRQ_OUT_XON), on_flow, NULL);
  avr_irq_register_notify(irq(uart, UART_IRQ_OUT_XOFF), on_flow, avr);
  avr_irq_register_notify(irq(AVR_IOCTL_SPI_GETIRQ(0), SPI_IRQ_OUTPUT), on_spi, NULL);
  avr_irq_register_notify(irq(port, 2), on_select, NULL);
  avr_irq_register_notify(irq(port, IOPORT_IRQ_DIRECTION_ALL), on_direction, NULL);
  avr_irq_register_notify(irq(AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), on_conversion, NULL);
  for (long n = 0; n < 2; n++)
    avr_irq_register_notify(irq(AVR_IOCTL_TIMER_GETIRQ('1'), TIMER_IRQ_OUT_PWM0 + n), on_pwm, (void *)n);
}

/* Arduino starts timer 1 in a mode that simavr takes for an overflow every 64 cycles. That is slow
 * to emulate, so the timer stops unless it drives a pin or an interrupt. */
static void stop_unused_timer(void) {
  if (avr->data[TCCR1A] & 0xF0 || avr->data[TIMSK1]) return;
  avr_io_t *timer = avr->io_port;
  while (timer->irq_ioctl_get != AVR_IOCTL_TIMER_GETIRQ('1')) timer = timer->next;
  for (avr_cycle_timer_slot_p slot = avr->cycle_timers.timer, next; slot; slot = next) {
    next = slot->next;
    if (slot->param == timer) avr_cycle_timer_cancel(avr, slot->timer, timer);
  }
}

/* Runs some instructions. A chip that returns to exactly the same state is only polling, so its
 * further laps are skipped, up to the next timer or the next byte from the host. */
static void run_chip(void) {
  uint8_t memory[avr->ramend + 1], flags[sizeof avr->sreg];
  avr_flashaddr_t pc = avr->pc;
  avr_cycle_count_t start = avr->cycle, until = flushed_at + FLUSH;
  if (avr->cycle_timers.timer) until = MIN(until, avr->cycle_timers.timer->when);
  if (!uart_full && taken != put) until = MIN(until, due[taken]);
  memcpy(memory, avr->data, sizeof memory), memcpy(flags, avr->sreg, sizeof flags);
  for (int n = 0; n < 100; n++) {
    if (avr_run(avr) == cpu_Crashed) exit(1);
    if (avr->pc != pc || memcmp(flags, avr->sreg, sizeof flags) || memcmp(memory, avr->data, sizeof memory)) continue;
    avr_cycle_count_t lap = avr->cycle - start;
    if (avr->cycle < until) avr->cycle += (until - 1 - avr->cycle) / lap * lap;
    return;
  }
}

int main(int count, char **arguments) {
  elf_firmware_t firmware = {0};
  int host;
  char port[64];
  struct termios raw;
  if (elf_read_firmware(arguments[1], &firmware) || openpty(&line, &host, port, NULL, NULL)) return 1;
  tcgetattr(host, &raw), cfmakeraw(&raw), raw.c_cflag |= HUPCL, tcsetattr(host, TCSANOW, &raw), close(host);
  fcntl(line, F_SETFL, O_NONBLOCK);
  tick_s = atof(arguments[2]), latency = atoi(arguments[3]), pair_hz = atof(arguments[4]), rail_v = atof(arguments[5]);
  uint8_t *kept = mmap(NULL, KEPT_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, open(arguments[6], O_RDWR), 0);
  avr_eeprom_desc_t eeprom = {kept, 0, KEPT_BYTES};
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  firmware.frequency = 16000000, firmware.vcc = firmware.avcc = firmware.aref = 1000 * rail_v;
  avr_load_firmware(avr, &firmware);
  avr_ioctl(avr, AVR_IOCTL_EEPROM_SET, &eeprom);
  connect_chip();
  let_lock();
  setvbuf(stdout, NULL, _IOLBF, 0);
  for (int n = 0; n < 20 * MS; n++) avr_run(avr); /* it boots */
  printf("port %s\n", port);
  for (pid_t parent = getppid(); getppid() == parent;) {
    run_chip();
    for (; !uart_full && taken != put && due[taken] <= avr->cycle; heard_at = fmax(heard_at, avr->cycle) + BYTE)
      avr_raise_irq(irq(AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), downward[taken++]);
    if (avr->cycle - flushed_at < FLUSH) continue;
    stop_unused_timer(), follow_dtr(), listen(), flush();
    avr_ioctl(avr, AVR_IOCTL_EEPROM_GET, &eeprom);
    if (!is_open && avr->cycle > heard_at + 500 * MS) usleep(20000);
  }
}
