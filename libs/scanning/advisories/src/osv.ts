import { AdvisoryId } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { packageKeyOf } from '@capstan/scan-report';
import { isNestedOver } from '@capstan/text';
import { PackageURL } from 'packageurl-js';
import { z } from 'zod';

const MAX_DEPTH = 64;

const list = <Item extends z.ZodType>(item: Item): z.ZodType<z.output<Item>[]> =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
const optionalText = z
  .string()
  .nullish()
  .transform((text) => text ?? undefined);

// Some databases leave out the zone, which OSV says is UTC.
const Time = z
  .string()
  .transform((time) => time.replace(' ', 'T').replace(/([+-]\d\d)(\d\d)$/, '$1:$2'))
  .pipe(z.iso.datetime({ offset: true, local: true, error: 'expected a time such as 2026-01-31T12:00:00Z' }))
  .transform((time) => new Date(/Z$|[+-]\d\d:\d\d$/.test(time) ? time : `${time}Z`))
  .refine((time) => /^(?!0000)\d{4}-/.test(time.toISOString()), 'expected a year from 1 to 9999')
  .transform((time) => time.toISOString());

const version = z.string().trim().min(1).max(256).optional();
const Event = z
  .object({ introduced: version, fixed: version, last_affected: version, limit: version })
  .refine((event) => Object.keys(event).length === 1, 'expected one of introduced, fixed, last_affected and limit');
const Range = z.object({
  type: z.string().trim().toUpperCase(),
  events: z
    .array(Event)
    .max(2000)
    .refine((events) => events.some(({ introduced }) => introduced), 'expected an introduced event'),
});
const Severities = list(z.object({ type: z.string(), score: z.string() }));
const Specific = z.record(z.string(), z.unknown()).nullish();
const Affected = z.object({
  package: z
    .object({
      ecosystem: z.string().trim().min(1).max(200),
      name: z.string().trim().min(1).max(400),
      purl: optionalText,
    })
    .nullish(),
  ranges: list(Range),
  versions: list(z.string().trim()),
  severity: Severities,
  database_specific: Specific,
  ecosystem_specific: Specific,
});

/** The members of an OSV record that Capstan uses. */
const OsvRecord = z.object({
  id: AdvisoryId,
  modified: Time,
  published: Time.nullish(),
  withdrawn: Time.nullish(),
  aliases: list(z.string().max(200)),
  summary: optionalText,
  details: optionalText,
  severity: Severities,
  affected: list(Affected),
  database_specific: Specific,
});
export type OsvRecord = z.output<typeof OsvRecord>;
export type Affected = z.output<typeof Affected>;
export type Range = z.output<typeof Range>;

/** Throws `invalid_content`, with the member at fault, for what is not an OSV record. */
export function parseRecord(value: unknown): OsvRecord {
  if (isNestedOver(value, MAX_DEPTH)) throw new CapstanError('invalid_content', `It is nested over ${MAX_DEPTH} deep.`);
  const { data, error } = OsvRecord.safeParse(value);
  if (data) return data;
  const { path = [], message = '' } = error.issues[0] ?? {};
  const id = z.object({ id: AdvisoryId }).safeParse(value).data?.id ?? 'It';
  throw new CapstanError(
    'invalid_content',
    `${id} is not an OSV record: ${[path.join('.'), message].filter(Boolean).join(': ')}.`,
  );
}

/** OSV has no ecosystem for images, so a record names one by its purl. */
function imageIn(purl: string | undefined): string | undefined {
  if (!purl || !/^pkg:(?:oci|docker)\//.test(purl)) return undefined;
  try {
    const { type, namespace, name, qualifiers } = PackageURL.fromString(purl);
    const repository = qualifiers?.repository_url?.replace(/^https?:\/\//, '');
    return type === 'oci' ? (repository ?? name) : [repository, namespace, name].filter(Boolean).join('/');
  } catch {
    return undefined;
  }
}

export function keyOfAffected({ package: named }: Affected): string | undefined {
  if (!named) return undefined;
  const image = imageIn(named.purl)?.slice(0, 400);
  return packageKeyOf(image === undefined ? named : { ecosystem: 'OCI', name: image });
}

export const packageKeysOf = ({ affected }: OsvRecord): string[] => [
  ...new Set(affected.flatMap((entry) => keyOfAffected(entry) ?? [])),
];
