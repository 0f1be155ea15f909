import { once } from 'node:events';
import type { MessagePort } from 'node:worker_threads';
import { readingOf, type Reading } from '@capstan/judge';
import type { Report } from '@capstan/scan-report';
import { scanFiles, type RuleSet, type ScannedFile } from '@capstan/scan-rules';
import type { EmbedReply } from './shared-embedder.js';
import { ownThreadId, processorMsOf } from './thread-time.js';

export interface ScanTask {
  files: ScannedFile[];
  rules: RuleSet;
  /** Shared with the pool. As it starts, the thread writes the processor time that it has used so far, then its id. */
  start: Float64Array;
  embedder: MessagePort;
}

export function read({ files, maxCharacters }: { files: ScannedFile[]; maxCharacters: number }): Promise<Reading> {
  return readingOf(files, maxCharacters);
}

async function embedThrough(port: MessagePort, text: string): Promise<Float32Array | undefined> {
  port.postMessage(text);
  const [reply] = (await once(port, 'message')) as [EmbedReply];
  if ('error' in reply) throw new Error(`the embedding model failed: ${reply.error}`);
  return reply.vector;
}

export default function scan({ files, rules, start, embedder }: ScanTask): Promise<Report> {
  const threadId = ownThreadId();
  start.set([processorMsOf(threadId), threadId]);
  return scanFiles(files, rules, (text) => embedThrough(embedder, text));
}
