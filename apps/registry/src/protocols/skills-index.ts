import type { Route } from '@capstan/runtime';
import { truncate } from '@capstan/text';
import type { Transaction } from '../database.js';
import { archiveUrl, type Archives } from './archives.js';
import { flatNames } from './flat-names.js';
import { protocolRoute } from './protocol-route.js';
import { findServed } from './served.js';

const INDEX_SCHEMA = 'https://schemas.agentskills.io/discovery/0.2.0/schema.json';
// Clients silently drop a skill with a longer description.
const MAX_DESCRIPTION = 1024;

export function skillsIndexRoutes(prisma: Transaction, archives: Archives): Route[] {
  return protocolRoute(prisma, {
    path: '/.well-known/agent-skills/index.json',
    summary: 'The Agent Skills discovery index',
    async handle({ view }) {
      const served = await findServed(prisma, view, { kinds: ['skill'], version: 'latest' });
      const digests = await archives.digests(view.workspace, 'skill', served);
      const skills = [...flatNames(served, view.sources)].map(([name, skill]) => ({
        name,
        description: truncate(skill.description, MAX_DESCRIPTION),
        type: 'archive',
        // Relative, so that it works behind any proxy.
        url: archiveUrl('../..', 'skill', skill),
        digest: digests.get(skill.id),
      }));
      return { $schema: INDEX_SCHEMA, skills };
    },
  });
}
