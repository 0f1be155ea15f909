import type { registryProto } from '@capstan/grpc';
import { splitGitObject } from '@capstan/signatures/detect';
import type { FetchContext } from '../adapter.js';
import { runGit } from './command.js';

// A larger object counts as unsigned.
const MAX_BYTES = 128 * 1024;

/**
 * The commit, and the tag that was fetched for it, if they are signed. The scanner verifies them, since trust can change
 * long after a sync.
 */
export async function readSignatures(
  fetched: string,
  commit: string,
  context: FetchContext,
): Promise<registryProto.GitSignature[]> {
  const read = (type: string, id: string): Promise<Buffer> => runGit(['--git-dir=.', 'cat-file', type, id], context);
  const objects = [{ commit, type: 'commit', content: await read('commit', commit) }];
  if (fetched !== commit) objects.push({ commit, type: 'tag', content: await read('tag', fetched) });
  return objects.filter((object) => object.content.length <= MAX_BYTES && splitGitObject(object) !== undefined);
}
