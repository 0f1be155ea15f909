import { usageError, wholeNumber } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import type { Command } from 'commander';
import { writeOutput } from '../output-file.js';
import { action, type Session } from '../session.js';
import type { Verified, VerifyOptions } from './verify.js';

function describe(result: Verified): string[] {
  if (!result.ok) return [`It does NOT verify. ${result.problem}`];
  const { size, root, pruned, entry, checked, extendsSaved, verifierKey } = result;
  const tree = `${plural(size, 'entry', 'entries')} under the signed root ${root}`;
  return [
    entry ? `The receipt verifies: entry ${entry.index} is one of ${tree}` : `The ${checked} verifies: ${tree}`,
    ...(entry ? [JSON.stringify(entry.event)] : []),
    ...(pruned
      ? [`Retention has dropped the bodies of the first ${plural(pruned, 'entry', 'entries')}, as the journal records.`]
      : []),
    ...(extendsSaved === undefined
      ? []
      : [
          extendsSaved
            ? 'It extends the checkpoint saved by the last check.'
            : `Saved the checkpoint, and the key ${verifierKey}`,
        ]),
  ];
}

async function verify(session: Session, file: string | undefined, options: VerifyOptions): Promise<void> {
  const { verifyFile, verifyServer } = await import('./verify.js');
  const result = await (file === undefined ? verifyServer(session, options) : verifyFile(file, options));
  session.print(result, () => describe(result).map(printable));
  if (!result.ok) session.refuse();
}

async function prove(
  session: Session,
  decisionId: string | undefined,
  { index, output }: { index?: number; output?: string },
): Promise<void> {
  if ((decisionId === undefined) === (index === undefined)) throw usageError("Give a decision's id, or --index.");
  const receipt = await session.client.audit.receipt({ decisionId, index });
  if (receipt.event === null)
    throw usageError(
      `Retention has dropped the body of entry ${receipt.index}. A receipt made before that still verifies.`,
    );
  const result = (await import('./verify.js')).checkReceipt(receipt, receipt.verifierKey);
  if (!result.ok) {
    session.print(result, () => describe(result).map(printable));
    session.refuse();
    return;
  }
  // Escape everything outside ASCII, so that the receipt survives any terminal or mail client.
  const text = JSON.stringify(receipt, null, 2).replace(
    /[^\n -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  await writeOutput(session, output, [`${text}\n`]);
}

export function addProofCommands(audit: Command): void {
  audit
    .command('verify [file]')
    .description("recompute the server's journal; or, with no server, check an export or a receipt")
    .option(
      '--key <key or file>',
      "the public key to trust (default, for a server: the one saved, or at first the server's)",
    )
    .option('--checkpoint <file>', 'an earlier checkpoint that the log must extend, such as one that a sink received')
    .option('--quick', 'check only that the log extends the earlier checkpoint, by a consistency proof')
    .option('--reset', 'forget the saved key and checkpoint, as after a new installation')
    .action(action(verify));
  audit
    .command('prove [decision-id]')
    .description('write a receipt that anyone with the public key can verify')
    .option('--index <index>', 'any entry, by its number', wholeNumber)
    .option('-o, --output <file>', 'default: standard output')
    .action(action(prove));
  audit
    .command('key')
    .description("print the public key of this workspace's journal")
    .action(
      action(async (session) =>
        session.print(await session.client.audit.checkpoint(), ({ verifierKey }) => printable(verifierKey)),
      ),
    );
  audit
    .command('rotate-key')
    .description('sign with a new key from now on; those who trust the old one follow by themselves')
    .action(
      action(async (session) =>
        session.print(await session.client.audit.rotateKey(), ({ verifierKey }) =>
          printable(`The key is now ${verifierKey}`),
        ),
      ),
    );
}
