import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { Empty, Loaded } from '../ui/states.js';
import { pinned, type Version } from './version.js';

const MAX_BYTES = 1 << 20;

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  return new TextDecoder(
    first === 0xff && second === 0xfe ? 'utf-16le' : first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8',
  ).decode(bytes);
}

/** Loads one file of a version as text. If it is missing, too large or binary, shows why and then `otherwise`. */
export function FileText({
  version,
  path,
  children,
  otherwise,
}: {
  version: Version;
  path: string;
  children: (text: string) => ReactNode;
  otherwise?: ReactNode;
}): ReactNode {
  const file = version.files.find((each) => each.path === path);
  const enabled = file !== undefined && file.size <= MAX_BYTES;
  const content = useData(['file', file?.digest], async () => decode(await api.file(pinned(version), path)), {
    enabled,
  });
  const unshown = (reason: string): ReactNode => (
    <>
      <Empty>{reason}</Empty>
      {otherwise}
    </>
  );
  if (!enabled)
    return unshown(file ? 'It is over 1 MiB, and is not shown.' : 'It is not a file of its own in this version.');
  return (
    <Loaded query={content}>{(text) => (text.includes('\0') ? unshown('It is not text.') : children(text))}</Loaded>
  );
}
