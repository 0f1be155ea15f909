import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { messageOf, systemCodeOf } from '@capstan/errors';
import { decodeText } from '@capstan/text';
import { InvalidArgumentError } from 'commander';
import { usageError } from './failure.js';

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Expected a whole number.');
  return Number(text);
}

export function repeated(value: string, previous: string[] = []): string[] {
  return [...previous, value];
}

const UNIT_SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400 };

export function durationInSeconds(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,9})([smhd]?)$/.exec(text) ?? [];
  if (amount === undefined) throw new InvalidArgumentError('Expected a duration such as 90s, 15m, 2h or 7d.');
  return Number(amount) * (UNIT_SECONDS[unit] ?? 1);
}

/** The ISO time that many seconds from now, clamped to the years that every format can hold. */
export const fromNow = (seconds: number): string =>
  new Date(Math.min(Math.max(Date.now() + seconds * 1000, 0), Date.UTC(9999, 0))).toISOString();

/**
 * Parses a duration (meaning that long ago) or a date with an optional time. The default zone is UTC, as in the
 * journal.
 */
export function pointInTime(text: string): string {
  if (/^\d{1,9}[smhd]$/.test(text)) return fromNow(-durationInSeconds(text));
  const [, day = '', time = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/i.exec(text) ?? [];
  const instant = Date.parse(`${day}T${time}${zone}`);
  // Date.parse would take 30 February for a day in March.
  if (Number.isNaN(instant) || !new Date(day).toISOString().startsWith(day))
    throw new InvalidArgumentError('Expected a duration such as 7d, or a date such as 2026-01-31 or 2026-01-31T09:00.');
  return new Date(instant).toISOString();
}

/** Makes a local path absolute. Anything else, such as a URL, is returned unchanged for the server to interpret. */
export function toLocation(text: string, from = '.'): string {
  if (text.startsWith('~/')) return resolve(homedir(), text.slice(2));
  return /^\.{0,2}\/|^\.{1,2}$/.test(text) || (text !== '' && existsSync(resolve(from, text)))
    ? resolve(from, text)
    : text;
}

/** A text file in any Unicode encoding, or standard input for `-`. Another encoding is refused, never guessed. */
export async function readTextFile(path: string): Promise<string> {
  let bytes: Buffer;
  try {
    bytes = path === '-' ? await (await import('node:stream/consumers')).buffer(process.stdin) : readFileSync(path);
  } catch (error) {
    throw usageError(
      `Cannot read ${path}: ${systemCodeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error)}.`,
    );
  }
  const { text, uncertainLine } = decodeText(bytes);
  if (uncertainLine !== undefined)
    throw usageError(`${path}:${uncertainLine}: the text is not UTF-8. Save it as UTF-8.`);
  return text;
}

export function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw usageError(`${what} is not valid JSON: ${messageOf(error)}`);
  }
}
