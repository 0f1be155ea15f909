import { posix } from 'node:path';
import { EntryError } from '@capstan/capability';
import { hasHole } from '@capstan/code-flow';
import {
  findingOf,
  normalPackageName,
  packageKeyOf,
  unfinished,
  type Finding,
  type PackageUse,
} from '@capstan/scan-report';
import { LOCKED_META, membersOf } from '@capstan/server-json';
import { storable } from '@capstan/text';
import semver from 'semver';
import { safeText } from '../findings.js';
import type { Region, Subject } from '../subject/regions.js';
import { packagesOfCommand } from './commands.js';
import { commandsIn } from './inline-commands.js';
import { LOCKS } from './locks.js';
import { inlineMetadata, MANIFESTS, npmImports, requirements, type FileReader } from './manifests.js';
import { withLocalPrograms, withoutMembers, withRegistries } from './origins.js';
import { imageSpec, type Named, type Placed } from './specs.js';

const MAX_PACKAGES = 10_000;
const MAX_HASHES = 8;
const MAX_LENGTH = 256;
const PLACEHOLDER =
  /^(?:(?:my|your|some|example)[-_]?(?:mcp[-_]?)?)?(?:package|pkg|lib|library|module|app|project|tool|server|image)(?:[-_]?name)?$/i;

/** In a guide, `package-name` stands for the reader's own choice, though someone may have published one. */
const doubted = (named: Named): Named => (PLACEHOLDER.test(named.name) ? { ...named, mayBeNamesake: true } : named);

function* inFile({ file, text, lineAt }: Region, read: FileReader, findings: Finding[]): Generator<Placed> {
  // Entries mostly come in the file's order, so each search starts at the last. One that fails reads the whole text.
  let [from, misses] = [0, 0];
  try {
    for (const [named, spelling] of read(text)) {
      if (!named) continue;
      let at = misses < 200 ? text.indexOf(spelling, from) : from;
      if (at === -1 && ++misses) at = text.indexOf(spelling);
      from = Math.max(at, 0);
      yield { ...named, file, line: lineAt(from + Number(spelling.startsWith('\n'))) };
    }
  } catch (error) {
    if (!(error instanceof EntryError)) throw error;
    const message = safeText(`Its packages are not checked against advisories. ${error.message}`);
    findings.push(findingOf({ rule: 'supply-chain/unread-manifest', severity: 'low', file, line: 1, message }));
  }
}

function inFiles(texts: Region[], readers: [RegExp, FileReader][], findings: Finding[]): Placed[] {
  return texts.flatMap((region) => {
    const read = readers.find(([path]) => path.test(region.file))?.[1];
    return read ? [...inFile(region, read, findings)] : [];
  });
}

function* inCode({ effects, scripts, texts }: Subject, findings: Finding[]): Generator<Placed> {
  const listed = new Set<Region>();
  for (const effect of effects) {
    const { script, offset } = effect.location;
    if (effect.type !== 'command' || script.activation === 'quoted') continue;
    for (const named of packagesOfCommand(effect.name, effect.args)) {
      yield {
        ...(script.activation === 'instructed' ? doubted(named) : named),
        file: script.file,
        line: script.lineAt(offset),
      };
    }
    // A file of any name holds requirements if pip is given it.
    const at = effect.args.includes('install')
      ? effect.args.findIndex((arg) => /^(?:-r|--requirements?)$/.test(arg))
      : -1;
    const path = at === -1 ? undefined : `/${effect.args[at + 1] ?? ''}`;
    for (const region of path ? texts : []) if (path?.endsWith(`/${region.file}`)) listed.add(region);
  }
  for (const region of listed) yield* inFile(region, requirements, findings);
  for (const script of scripts)
    if (script.language === 'python' && script.activation !== 'quoted')
      yield* inFile(script, inlineMetadata, script.isWholeFile ? findings : []);
    else if (script.activation !== 'quoted') yield* inFile(script, npmImports, findings);
}

function* inText({ passages }: Subject): Generator<Placed> {
  for (const passage of passages)
    for (const { offset, words, isWarnedOf, mayBeNamesake } of commandsIn(passage))
      for (const named of packagesOfCommand(words[0] ?? '', words.slice(1)))
        yield {
          ...doubted(named),
          ...(mayBeNamesake && { mayBeNamesake }),
          isWarnedOf,
          file: passage.file,
          line: passage.lineAt(offset),
        };
}

/** Leaves out what a lock file in the manifest's folder, or one above it, has pinned. */
function notLocked(wanted: Placed[], locked: Placed[]): Placed[] {
  const pins = new Map<string, Placed[]>();
  for (const pin of locked) {
    const same = pins.get(packageKeyOf(pin)) ?? [];
    pins.set(packageKeyOf(pin), same);
    same.push(pin);
  }
  const settles = ({ file, version = '' }: Placed, use: Placed): boolean =>
    `./${use.file}`.startsWith(`./${posix.dirname(file)}/`.replace('././', './')) &&
    // npm does not keep to a lock that disagrees with the manifest.
    (use.ecosystem !== 'npm' || !semver.validRange(use.range ?? '*') || semver.satisfies(version, use.range ?? '*'));
  return wanted.filter(
    (use) => use.version !== undefined || !pins.get(packageKeyOf(use))?.some((pin) => settles(pin, use)),
  );
}

/** The form that is stored: short, safe to show, and without members that say nothing. */
function tidied({ ecosystem, name, version, range, license, file, line, hashes = [], ...rest }: Placed): PackageUse {
  const facts = {
    version: version?.slice(0, MAX_LENGTH),
    range: range && !hasHole(range) && safeText(range, MAX_LENGTH),
    license: license && safeText(license, MAX_LENGTH),
    hashes: hashes.filter((hash) => /^\w{1,10}:[\da-f]{32,128}$/.test(hash)).slice(0, MAX_HASHES),
    ...rest,
    ifMissing: undefined,
  };
  return {
    ecosystem,
    name: normalPackageName(ecosystem, name).slice(0, MAX_LENGTH),
    file: storable(file),
    line,
    ...Object.fromEntries(Object.entries(facts).filter(([, fact]) => (Array.isArray(fact) ? fact.length > 0 : fact))),
  };
}

function merged(uses: PackageUse[]): PackageUse[] {
  const byVersion = new Map<string, PackageUse>();
  for (const use of uses) {
    const key = `${packageKeyOf(use)} ${use.version ?? ''} ${use.range ?? ''}`;
    const first = byVersion.get(key) ?? use;
    byVersion.set(key, first);
    // What makes a match weigh less has to hold for every mention.
    if (!use.isIndirect) delete first.isIndirect;
    if (!use.isDevelopment) delete first.isDevelopment;
    if (!use.isWarnedOf) delete first.isWarnedOf;
    if (!use.mayBeNamesake) delete first.mayBeNamesake;
  }
  return [...byVersion.values()];
}

function usesIn(subject: Subject, findings: Finding[]): Placed[] {
  const { texts, declarations } = subject;
  const locked = inFiles(texts, LOCKS, findings);
  const wanted = inFiles(texts, MANIFESTS, findings);
  const isGatewayLock = declarations.some(
    ({ region, value }) => region.file === 'server.json' && LOCKED_META in membersOf(membersOf(value)._meta),
  );
  const image: FileReader = (text) => [[imageSpec(text.trim()), '']];
  if (!isGatewayLock) {
    const unlocked = notLocked(withoutMembers(wanted, subject), locked);
    const uses = [...locked, ...unlocked, ...inCode(subject, findings), ...inText(subject)];
    return withRegistries(withLocalPrograms(uses), subject);
  }

  // A gateway installs from its own lock alone, whatever manifests and locks the package's files include.
  const isOwn = ({ file }: Placed): boolean => !file.startsWith('package/');
  const pins = [...locked, ...wanted, ...inFiles(texts, [[/^image\.txt$/, image]], findings)].filter(isOwn);
  const exact = pins.filter(({ version }) => version !== undefined);
  return [...notLocked(pins, exact), ...inCode(subject, findings)];
}

/** The packages that a capability names, pins or runs, and findings for the lists that could not be read. */
export function packagesOf(subject: Subject): { packages: PackageUse[]; findings: Finding[] } {
  const findings: Finding[] = [];
  const packages = merged(usesIn(subject, findings).map(tidied));
  if (packages.length > MAX_PACKAGES) findings.push(unfinished(`it names more than ${MAX_PACKAGES} packages.`));
  return { packages: packages.slice(0, MAX_PACKAGES), findings: findings.slice(-20) };
}
