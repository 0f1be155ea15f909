import { InvalidArgumentError } from 'commander';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { durationInSeconds, pointInTime } from './input.js';

const RUNS = { seed: 1, numRuns: 500 };
const two = (number: number) => String(number).padStart(2, '0');

it('a duration is its amount times its unit, and with anything more is refused', () => {
  const unit = fc.constantFrom(...Object.entries({ s: 1, m: 60, h: 3600, d: 86_400 }));
  fc.assert(
    fc.property(fc.nat(9999), unit, fc.constantFrom('-', '1.', ' ', '1h'), (amount, [unit, seconds], extra) => {
      expect(durationInSeconds(`${amount}${unit}`)).toBe(amount * seconds);
      expect(() => durationInSeconds(`${extra}${amount}${unit}`)).toThrow(InvalidArgumentError);
      expect(() => durationInSeconds(`${amount}${unit}${extra}`)).toThrow(InvalidArgumentError);
      const [before, point, after] = [Date.now(), Date.parse(pointInTime(`${amount}${unit}`)), Date.now()];
      return point + amount * seconds * 1000 >= before && point + amount * seconds * 1000 <= after;
    }),
    { ...RUNS, numRuns: 100 },
  );
});

it('a date is read at its offset or in UTC, and one that no calendar has is refused', () => {
  const date = fc.tuple(fc.integer({ min: 1999, max: 2030 }), fc.nat(13), fc.nat(32));
  const time = fc.option(
    fc.record({
      hour: fc.nat(23),
      minute: fc.nat(59),
      separator: fc.constantFrom('T', 't', ' '),
      zone: fc.constantFrom(...Object.entries({ '': 0, Z: 0, z: 0, ':00.000Z': 0, '+05:30': 330, '-08:00': -480 })),
    }),
  );
  fc.assert(
    fc.property(date, time, ([year, month, day], time) => {
      const clock = time ? `${time.separator}${two(time.hour)}:${two(time.minute)}${time.zone[0]}` : '';
      const text = `${year}-${two(month)}-${two(day)}${clock}`;
      const instant = new Date(Date.UTC(year, month - 1, day, time?.hour ?? 0, time ? time.minute - time.zone[1] : 0));
      if (new Date(Date.UTC(year, month - 1, day)).getUTCMonth() === month - 1)
        expect(pointInTime(text)).toBe(instant.toISOString());
      else expect(() => pointInTime(text)).toThrow(InvalidArgumentError);
    }),
    RUNS,
  );
});
