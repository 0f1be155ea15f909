import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { GatewayDefinition } from '@capstan/api';
import { listOf, membersOf } from '@capstan/server-json';
import { usageError } from '@capstan/terminal';
import { decodeText, mapStrings } from '@capstan/text';
import { z } from 'zod';
import { readYamlFile } from '../yaml-file.js';

/**
 * Wraps a schema to expand `${env:NAME}` and `${file:PATH}` first, so that a definition file need not contain secrets.
 */
export function withReferences<Output>(schema: z.ZodType<Output>, file: string): z.ZodType<Output> {
  const fill = (_: string, kind: string, name: string): string => {
    try {
      const value =
        kind === 'env' ? process.env[name] : decodeText(readFileSync(resolve(dirname(file), name))).text.trim();
      if (value) return value;
    } catch {
      // An unreadable file is reported below, like an empty one.
    }
    throw usageError(`${file}: the ${kind === 'env' ? 'variable' : 'file'} ${name} is missing or empty.`);
  };
  return z.preprocess((given) => mapStrings(given, (text) => text.replace(/\$\{(env|file):([^}]+)\}/g, fill)), schema);
}

/** Replaces each backend's `openapi` file path, in place, with the document that the file holds. */
export async function readOpenApiFiles(file: string, gateways: unknown[]): Promise<void> {
  for (const backend of gateways.flatMap((gateway) => listOf(membersOf(gateway).backends)).map(membersOf))
    if (typeof backend.openapi === 'string' && !/^https?:|^\$\{/.test(backend.openapi))
      backend.openapi = await readYamlFile(resolve(dirname(file), backend.openapi), z.record(z.string(), z.unknown()));
}

export const readGatewayFile = (file: string): Promise<GatewayDefinition> =>
  readYamlFile(file, withReferences(GatewayDefinition, file), (value) => readOpenApiFiles(file, [value]));
