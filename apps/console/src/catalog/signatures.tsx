import type { ReactNode } from 'react';
import { Card, Facts } from '../ui/page.js';
import { Badge } from '../ui/text.js';
import type { Version } from './version.js';

export function Signatures({ version }: { version: Version }): ReactNode {
  const signing = version.scan?.signing;
  if (!signing) return null;
  return (
    <Card title="Signature" actions={<Badge value={signing.status} />}>
      {signing.signatures.length === 0 && <p className="muted">Neither its files nor its commit are signed.</p>}
      {signing.signatures.map(({ place, format, signers, identity, cause }, at) => (
        <Facts
          key={at}
          of={{ 'Found in': place, Format: format, Signer: signers.join(', '), Identity: identity, Note: cause }}
        />
      ))}
    </Card>
  );
}
