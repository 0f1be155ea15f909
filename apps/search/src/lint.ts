import { setImmediate as yieldToQueries } from 'node:timers/promises';
import type { SearchLint } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { Document } from './ranking/hybrid-index.js';
import { termsOf } from './ranking/terms.js';
import { dot, scaledTo } from './ranking/vectors.js';

const MAX_TOOLS = 5000;
const CONFUSABLE = 0.92;
const LONG_DESCRIPTION = 1500;

function weaknessOf({ description, nameTerms }: Document): string | undefined {
  if (description.trim() === '') return 'It has no description.';
  if (termsOf(description).filter((term) => !nameTerms.includes(term)).length < 2)
    return 'The description says little more than the name. Say what it acts on, and when to use it.';
  return description.length > LONG_DESCRIPTION
    ? 'The description is so long that its end does not count. Put what matters first.'
    : undefined;
}

/** Reports weak descriptions, and tools whose embeddings are so close that a query could confuse them. */
export async function lint(tools: Document[]): Promise<SearchLint> {
  if (tools.length > MAX_TOOLS)
    throw new CapstanError('limit_exceeded', `That is over ${MAX_TOOLS} tools. Name a source, a tag or a server.`);
  const items: SearchLint['items'] = [];
  const seen: { tool: Document; vector: Float32Array }[] = [];
  for (const tool of tools) {
    const { ref, name, meaning } = tool;
    const message = weaknessOf(tool);
    if (message) items.push({ problem: 'weak-description', ref, name, message });
    if (!meaning) continue;
    const vector = scaledTo(meaning, 1);
    let other: SearchLint['items'][number]['other'];
    for (const earlier of seen) {
      const similarity = dot(vector, earlier.vector);
      if (similarity >= (other?.similarity ?? CONFUSABLE))
        other = { ref: earlier.tool.ref, name: earlier.tool.name, similarity };
    }
    if (other)
      items.push({
        problem: 'confusable',
        ref,
        name,
        other,
        message: `It reads almost like ${other.name} of ${other.ref}. Say how they differ.`,
      });
    seen.push({ tool, vector });
    await yieldToQueries();
  }
  return { tools: tools.length, items };
}
