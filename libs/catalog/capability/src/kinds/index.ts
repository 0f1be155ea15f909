import { agent } from './agent.js';
import { bundle } from './bundle.js';
import { command } from './command.js';
import { hook } from './hook.js';
import type { KindReader } from './kind-reader.js';
import { mcpServer } from './mcp-server.js';
import { rule } from './rule.js';
import { skill } from './skill.js';

/** Bundles come last, since their members are what the others found. */
export const KIND_READERS: readonly KindReader[] = [skill, agent, command, rule, hook, mcpServer, bundle];
