import type { ReactNode } from 'react';
import { Plain } from './text.js';

const MAX_LINES = 3000;
const KINDS: Partial<Record<string, string>> = { '+': 'added', '-': 'removed', '@': 'hunk' };

/** A unified diff, without the header of its first file. */
export function Patch({ text }: { text: string }): ReactNode {
  const lines = text
    .replace(/^--- .*\n\+\+\+ .*\n/, '')
    .trimEnd()
    .split('\n');
  return (
    <pre className="code patch">
      {lines.slice(0, MAX_LINES).map((line, at) => (
        <div key={at} className={KINDS[line.charAt(0)]}>
          <Plain text={line.replace(/\r$/, '')} />
        </div>
      ))}
      {lines.length > MAX_LINES && <div className="hunk">{lines.length - MAX_LINES} more lines are not shown.</div>}
    </pre>
  );
}
