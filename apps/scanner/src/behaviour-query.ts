import type { BehaviourMatch, BehaviourQuery, Page } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { cutPage, decodeCursor } from '@capstan/runtime';
import { BEHAVIOUR_ASPECTS, behaviourFrom } from '@capstan/scan-report';
import { z } from 'zod';
import type { ScannerDatabase } from './database.js';

type Row = Omit<BehaviourMatch, 'matched'> & BehaviourMatch['matched'] & { sequence: string };

const toLike = (text: string): string =>
  text
    .toLowerCase()
    .replace(/[\\%_]/g, '\\$&')
    .replaceAll('*', '%');

/** People paste whole URLs, `$NAME` and `/usr/bin/curl`. */
function patternsOf({ host, command, variable, path }: BehaviourQuery): BehaviourMatch['matched'] {
  const forms = (given: string | undefined, toName: RegExp, more: (like: string) => string[] = () => []): string[] => {
    const like = given === undefined ? undefined : toLike(given.trim().replace(toName, ''));
    return like === undefined ? [] : [like, ...more(like)];
  };
  return {
    hosts: forms(host, /^\w+:\/\/(?:[^/@]*@)?|\.?(?::\d+)?(?:\/.*)?$/g, (like) => [`%.${like}`]),
    commands: forms(command, /^\/(?:usr\/(?:local\/)?)?s?bin\//),
    variables: forms(variable, /^\$\{?|\}$/g),
    paths: forms(path, /(?<=.)\/$/, (like) => [`${like}/%`]),
  };
}

/** The versions whose latest scan shows all that is asked for, and those whose scan did not finish. */
export async function findByBehaviour(
  { pool }: ScannerDatabase,
  workspace: string,
  query: BehaviourQuery,
): Promise<Page<BehaviourMatch>> {
  const patterns = patternsOf(query);
  const asked = BEHAVIOUR_ASPECTS.filter((aspect) => patterns[aspect].length > 0);
  if (asked.length === 0) throw new CapstanError('invalid_request', 'Name a host, a command, a variable or a path.');
  const matching = asked.map(
    (aspect, at) =>
      `ARRAY(SELECT item FROM jsonb_array_elements_text(behaviour -> '${aspect}') AS item WHERE lower(item) LIKE ANY($${at + 4})) AS ${aspect}`,
  );
  const { rows } = await pool.query<Row>(
    `SELECT sequence, "versionId", ref, version, digest, verdict, complete, matched.*
     FROM scans, LATERAL (SELECT ${matching.join(', ')}) AS matched
     WHERE workspace = $1 AND "isLatest" AND sequence > $2
       AND (NOT complete OR ${asked.map((aspect) => `cardinality(${aspect}) > 0`).join(' AND ')})
     ORDER BY sequence LIMIT $3`,
    [workspace, decodeCursor(query.cursor, z.int()) ?? 0, query.limit + 1, ...asked.map((aspect) => patterns[aspect])],
  );
  return cutPage(
    rows,
    query.limit,
    ({ sequence }) => Number(sequence),
    (row) => {
      const { versionId, ref, version, digest, verdict, complete } = row;
      const matched = behaviourFrom((aspect) => (asked.includes(aspect) ? row[aspect] : []));
      return { versionId, ref, version, digest, verdict, complete, matched };
    },
  );
}
