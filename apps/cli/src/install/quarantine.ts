import type { Pinned, VersionStanding } from '@capstan/api';
import type { CapstanClient } from '@capstan/client';
import { pinnedRef, type Copy } from '@capstan/install-site';
import { committedCopiesOf, pinsOf, type Lock } from '@capstan/installer';
import type { Place } from './place.js';

export interface Quarantined extends Pinned {
  reason: string;
  lastGood: string | undefined;
  keptIn: string | undefined;
}

export function standingsOf(client: CapstanClient, pins: Pinned[]): Promise<VersionStanding[]> {
  const distinct = new Map(
    pins.map(({ ref, version, digest }) => [`${ref}@${version} ${digest}`, { ref, version, digest }]),
  );
  return distinct.size === 0 ? Promise.resolve([]) : client.standings([...distinct.values()]);
}

const offerFor = ({ ref }: Pick<Pinned, 'ref'>, lastGood: string | undefined): string =>
  lastGood === undefined
    ? 'No version of it is admitted now; drop it with "capstan remove".'
    : `The last good version is ${lastGood}; get it with "capstan update", or pin it with "capstan add ${ref}@${lastGood}".`;

/** A reason is as someone typed it, and may lack its full stop. */
export function reasonAndOffer(item: Pick<VersionStanding, 'ref' | 'reason'>, lastGood: string | undefined): string {
  const reason = item.reason?.trim().replace(/(?<=[^.!?])$/, '.');
  return [reason, offerFor(item, lastGood)].filter(Boolean).join(' ');
}

export const describeQuarantined = (item: Quarantined): string =>
  `${pinnedRef(item)} was recalled${item.keptIn === undefined ? '' : `, and moved to ${item.keptIn}`}. ${reasonAndOffer(item, item.lastGood)}`;

/** Moves every recalled copy out of the harnesses' sight, edited or not. */
export async function quarantineRecalled(client: CapstanClient, place: Place, lock: Lock): Promise<Quarantined[]> {
  const { copies } = place.state;
  const uninstalled = pinsOf(lock).filter(({ ref }) => !copies.some((copy) => copy.ref === ref));
  const standings = await standingsOf(client, [
    ...copies.filter(({ quarantined }) => quarantined === undefined),
    ...uninstalled,
  ]);
  const recalled = new Map(
    standings.filter(({ standing }) => standing === 'recalled').map((standing) => [standing.ref, standing]),
  );
  if (recalled.size === 0) return [];

  const committed = uninstalled.filter(({ ref }) => recalled.has(ref)).map((pin) => committedCopiesOf(place.site, pin));
  place.state = { ...place.state, written: [...place.state.written, ...committed.flatMap(({ written }) => written)] };
  const marked = [...copies, ...committed.map(({ copy }) => copy)].map((copy): Copy =>
    recalled.has(copy.ref) ? { ...copy, quarantined: recalled.get(copy.ref)?.reason ?? '' } : copy,
  );
  const { keptIn } = await place.change(
    { units: [], isInQuestion: (owner) => recalled.has(owner), forceInto: place.newKeep(), keepsAll: true },
    { copies: marked },
  );
  // The files are gone whether or not the server hears of it now. A later command tells it.
  await place.report(client).catch(() => undefined);
  return [...recalled.values()].map(({ ref, version, digest, reason = '', latest }) => ({
    ref,
    version,
    digest,
    reason,
    lastGood: latest,
    keptIn,
  }));
}
