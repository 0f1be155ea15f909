import { factsOf } from '@capstan/action-facts';
import type { DecisionRequest } from '@capstan/api';

/** Where a recorded call would have sent something, as closely as its record tells. Needs `loadGrammars()` first. */
export function destinationsOf({ action, resource, context = {} }: DecisionRequest): string[] {
  if (action === 'fetch_url') return [URL.parse(resource.id)?.host || resource.id];
  if (action !== 'run_command') {
    const { server } = resource.attributes ?? {};
    return [typeof server === 'string' ? `${resource.id} of ${server.replace(/@[^/]*$/, '')}` : resource.id];
  }
  const { hosts, commands, subcommands } = factsOf({ action, resource, context }).shell;
  if (hosts.length > 0) return hosts;
  return [subcommands.includes('git push') ? 'git push' : commands.join(', ') || resource.id];
}
