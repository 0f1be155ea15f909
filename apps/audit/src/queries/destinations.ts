import { factsOf } from '@capstan/action-facts';
import type { DecisionRequest } from '@capstan/api';
import { hasHole } from '@capstan/code-flow';
import { MASK } from '@capstan/secrets';

const UNKNOWN = 'a place that cannot be told';

function hostOf(address: string): string {
  const host = /^(?:[a-z][a-z\d+.-]*:\/\/)?(?:[^/?#\\]*@)?(\[[^\]]*\]|[^/:?#\\]*)/i.exec(address)?.[1] ?? '';
  // The journal takes `user@host` for a mail address.
  if (host.includes(MASK)) return 'a place that the journal masked';
  return host === '' || hasHole(host) ? UNKNOWN : host.toLowerCase();
}

/** Every place that a recorded call would have sent to, as closely as its record tells. Needs `loadGrammars()` first. */
export function destinationsOf({ action, resource, context = {} }: DecisionRequest): string[] {
  const { flow, urls } = factsOf({ action, resource, context });
  const places = urls.map(hostOf);
  for (const { kind, name } of flow.contacts.filter(({ sends }) => sends))
    if (kind === 'address') places.push(hostOf(name));
    else if (kind === 'remote') places.push(`git remote ${name}`);
    else places.push(name.split(' ', 2).join(' '));
  if (action === 'run_command' || action === 'fetch_url')
    return places.length > 0 ? places : [flow.runsProjectCode ? "the project's own code" : UNKNOWN];
  const { server } = resource.attributes ?? {};
  return [...places, typeof server === 'string' ? `${resource.id} of ${server.replace(/@[^/]*$/, '')}` : resource.id];
}
