import type { Route } from '@capstan/runtime';
import type { BlobStore } from '../blobs.js';
import type { RegistryDatabase } from '../database.js';
import { Archives } from './archives.js';
import type { GitServer } from './marketplace/git-server.js';
import { marketplaceRoutes } from './marketplace/routes.js';
import { mcpRegistryRoutes } from './mcp-registry.js';
import { skillsIndexRoutes } from './skills-index.js';
import { toolHiveRoutes } from './toolhive.js';

/** The protocols of existing clients. All of them read through `findServed`, and so show only what is admitted. */
export function protocolRoutes({ prisma }: RegistryDatabase, blobs: BlobStore, git: GitServer): Route[] {
  const archives = new Archives(prisma, blobs);
  return [
    ...mcpRegistryRoutes(prisma),
    ...toolHiveRoutes(prisma),
    ...skillsIndexRoutes(prisma, archives),
    ...marketplaceRoutes(prisma, archives, git),
    ...archives.routes(),
  ];
}
