import { writeFile } from 'node:fs/promises';
import { plural, printable } from '@capstan/text';
import type { Command } from 'commander';
import type { Packed } from '../oci/pack.js';
import { readCredentials, withTokenOptions, type CredentialOptions } from '../credentials.js';
import { action } from '../session.js';

const resultOf = ({ entry, artifact, skipped }: Packed): object => ({
  name: entry.name,
  version: entry.version,
  digest: artifact.index.digest,
  skipped,
});

function describe({ artifact, skipped }: Packed, what: string): string[] {
  const note =
    skipped.length > 0
      ? [printable(`Left out ${plural(skipped.length, 'hidden file')}: ${skipped.slice(0, 10).join(', ')}`)]
      : [];
  return [...note, printable(what), artifact.index.digest];
}

export function addOciCommands(program: Command): void {
  program
    .command('pack <path>')
    .description('pack a skill or a plugin as a reproducible OCI artifact, with no server')
    .option('-o, --output <file>', 'the OCI image layout to write (default: <name>.oci.tar)')
    .action(
      action(async (session, path: string, { output }: { output?: string }) => {
        const [{ pack }, { layoutOf }] = await Promise.all([import('../oci/pack.js'), import('@capstan/oci')]);
        const packed = await pack(path);
        const file = output ?? `${packed.entry.name}.oci.tar`;
        await writeFile(file, await layoutOf(packed.artifact, packed.tag));
        session.print({ ...resultOf(packed), file }, () => describe(packed, `Wrote ${file}`));
      }),
    );

  withTokenOptions(program.command('push <path> <reference>'))
    .description('pack a skill or a plugin and push it to an OCI registry; the default tag is its version')
    .action(
      action(async (session, path: string, reference: string, options: CredentialOptions) => {
        const [{ pack }, { push }] = await Promise.all([import('../oci/pack.js'), import('../oci/registry.js')]);
        const packed = await pack(path);
        const tag = await push(packed, reference, await readCredentials(options));
        session.print({ ...resultOf(packed), tag }, () =>
          describe(packed, `Pushed ${packed.entry.name} with the tag ${tag}`),
        );
      }),
    );

  withTokenOptions(program.command('pull <reference>'))
    .description('unpack a skill or a plugin from an OCI registry; it is neither scanned nor admitted')
    .option('-o, --output <folder>', 'an empty folder (default: its name)')
    .action(
      action(async (session, reference: string, { output, ...options }: CredentialOptions & { output?: string }) => {
        session.print(
          await (await import('../oci/pull.js')).pull(reference, output, await readCredentials(options)),
          ({ folder, digest }) => [printable(`Wrote ${folder}`), digest],
        );
      }),
    );
}
