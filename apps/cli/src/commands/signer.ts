import type { SignerDefinition, Signing } from '@capstan/api';
import { collect } from '@capstan/client';
import { messageOf } from '@capstan/errors';
import { readTextFile, repeated, table, usageError } from '@capstan/terminal';
import type { Command } from 'commander';
import { action } from '../session.js';

interface SetOptions extends Pick<SignerDefinition, 'key' | 'subject' | 'issuer' | 'identity' | 'trustedRoot'> {
  namespace?: string[];
  source?: string[];
}

type SignerWithFiles = SignerDefinition & { keyFile?: string | undefined; trustedRootFile?: string | undefined };

export function describeSigning({ status, signatures }: Signing): string {
  const described = signatures.map(({ place, signers, identity, cause }) => {
    const author = signers.join(', ') || identity;
    return `${place}${author && ` by ${author}`}.${cause === undefined ? '' : ` ${cause}`}`;
  });
  return described.length > 0 ? `${status}: ${described.join(' ')}` : status;
}

/** Reads a signer's files, and checks it here, so that a private key given by mistake never leaves this machine. */
export async function readSigner(
  name: string,
  { keyFile, trustedRootFile, ...given }: SignerWithFiles,
): Promise<SignerDefinition> {
  if (keyFile !== undefined && given.key !== undefined)
    throw usageError(`The signer "${name}": give key or keyFile, not both.`);
  const definition = {
    ...given,
    key: keyFile === undefined ? given.key : await readTextFile(keyFile),
    trustedRoot: trustedRootFile === undefined ? undefined : await readTextFile(trustedRootFile),
  };
  const { describeSigner } = await import('@capstan/signatures');
  await describeSigner(definition).catch((error: unknown) => {
    throw usageError(`The signer "${name}": ${messageOf(error)}`);
  });
  return definition;
}

export function addSignerCommands(program: Command): void {
  const signer = program.command('signer').description('choose whose signatures the workspace trusts');
  signer
    .command('set <name>')
    .description('trust a signer, or replace its definition; signed versions are checked again')
    .option('--key <file>', 'CA certificates or public keys in PEM, armored OpenPGP keys, or SSH public keys')
    .option('--subject <name>', "with certificates: the signing certificate's subject, CN or other name")
    .option('--issuer <url>', 'for Sigstore: the OpenID Connect issuer')
    .option('--identity <name>', 'for Sigstore: the email address or URI; a final * matches any rest')
    .option('--trusted-root <file>', "for Sigstore: a trusted_root.json (default: the public instance's)")
    .option('--namespace <namespace>', 'trust it only here; a final * matches any rest (repeatable)', repeated)
    .option('--source <name>', 'trust it only for this source (repeatable)', repeated)
    .action(
      action(async (session, name: string, options: SetOptions) => {
        const { subject, issuer, identity, namespace: namespaces = [], source: sources = [] } = options;
        const files = { keyFile: options.key, trustedRootFile: options.trustedRoot };
        const definition = await readSigner(name, { subject, issuer, identity, namespaces, sources, ...files });
        session.print(await session.client.setSigner(name, definition), ({ type, fingerprints }) => [
          `The signer ${name} (${type}) is trusted. Signed versions are being checked again.`,
          ...fingerprints.map((fingerprint) => `  ${fingerprint}`),
        ]);
      }),
    );
  signer
    .command('list')
    .description('list the trusted signers')
    .action(
      action(async (session) => {
        session.print({ items: await collect(session.client.signers()) }, ({ items }) =>
          table(
            items,
            {
              NAME: (s) => s.name,
              TYPE: (s) => s.type,
              NAMESPACES: (s) => s.namespaces.join(', ') || 'all',
              SOURCES: (s) => s.sources.join(', ') || 'all',
              IDENTITY: (s) => s.identity ?? s.subject ?? s.fingerprints.join(', '),
            },
            'No signer is trusted. Add one with: capstan signer set NAME --key FILE',
          ),
        );
      }),
    );
  signer
    .command('remove <name>')
    .description('stop trusting a signer; signed versions are checked again')
    .action(
      action(async (session, name: string) =>
        session.print(await session.client.removeSigner(name), () => `Removed ${name}.`),
      ),
    );
}
