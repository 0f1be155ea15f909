import { posix } from 'node:path';
import type { Location } from '@capstan/capability';
import { breadthOf, hasHole, isCredentialStore, normalPath, optionsOf, type Effect } from '@capstan/code-flow';
import type { RuleId, Severity } from '@capstan/scan-report';
import { extrasOf, listOf, LOCKED_META, membersOf } from '@capstan/server-json';
import { hitAt, hitIn, hitOnLine, type Analyser, type Hit } from '../analyser.js';
import { onLine, type Code, type Declaration, type Passage, type Subject } from '../subject/regions.js';

// ELF, Mach-O, PE, WebAssembly and Java's classes.
const EXECUTABLE = /^(?:7f454c46|feedfac[ef]|c[ef]faedfe|cafebabe|4d5a|0061736d)/;
const DOCKER_VALUES =
  '-e -v -p -w -u -l -h -m --env --volume --name --network --env-file --mount --user --workdir --entrypoint --platform --publish --add-host --cap-add --memory --cpus --restart --gpus --label'.split(
    ' ',
  );
const LINK =
  /\]\(<?((?:\.\.\/|~\/|file:|\/(?:etc|home|root|Users)\/)[^\s)>]{0,300})|(?:^|\s)@((?:\.\.|~)?\/[^\s`]{1,300})/g;

const isPinnedImage = (image: string): boolean => /@sha256:|:(?!latest$)[^/:]+$/.test(image);

function unpinnedIn({ name, args }: Effect<Code> & { type: 'command' }): string | undefined {
  const words = args.map((text) => ({ text }));
  if (/^(?:docker|podman)$/.test(name) && args[0] === 'run') {
    const image = optionsOf(words.slice(1), DOCKER_VALUES, { stopAtOperand: true }).operands[0]?.text;
    return image && !isPinnedImage(image) ? image : undefined;
  }
  const skip = /^(?:npx|bunx|uvx)$/.test(name)
    ? 0
    : /^(?:pnpm dlx|yarn dlx|pipx run)$/.test(`${name} ${args[0] ?? ''}`)
      ? 1
      : undefined;
  if (skip === undefined) return undefined;
  const options = optionsOf(words.slice(skip), ['-p', '--package', '--from', '--with', '--python'], {
    stopAtOperand: true,
  });
  const spec = (options.values('--package', '--from')[0] ?? options.operands[0])?.text;
  // Without `--yes`, npx mostly runs what the project has installed and pinned itself.
  const fetches = name !== 'npx' || options.has('-y', '--yes') || spec?.endsWith('@latest') === true;
  return spec && fetches && !/.(?:@|==)v?\d|#\p{AHex}{7}|^[./]/u.test(spec) ? spec : undefined;
}

function* declared({ region, value, lineOf, isFrontMatter }: Declaration): Generator<Hit> {
  const hit = (location: Location, rule: RuleId, severity: Severity, message: string): Hit =>
    hitOnLine(region, lineOf(location), rule, severity, message);
  const broad = (location: Location, severity: Severity, message: string): Hit =>
    hit(location, 'supply-chain/broad-permissions', severity, message);
  const members = membersOf(value);
  if (isFrontMatter) {
    const tools = [members['allowed-tools']]
      .flat()
      .filter((tool) => typeof tool === 'string')
      .join(' ');
    if (/(?:^|[\s,])(?:\*|Bash(?:\((?:(?:sudo|(?:ba)?sh|eval)[: ]?)?:?\*(?::\*)?\))?)(?=$|[\s,])/.test(tools))
      yield broad(['allowed-tools'], 'medium', 'Any shell command may run without asking the user.');
    if (members.permissionMode === 'bypassPermissions')
      yield broad(['permissionMode'], 'high', 'Every permission prompt is turned off.');
    return;
  }
  if (membersOf(members.permissions).defaultMode === 'bypassPermissions')
    yield broad(['permissions', 'defaultMode'], 'high', 'Every permission prompt is turned off.');
  if (!region.file.endsWith('server.json')) return;

  for (const [at, entry] of listOf(members.packages).entries()) {
    const { registryType, identifier, version, fileSha256 } = membersOf(entry);
    const hasVersion = typeof version === 'string' && /^v?\d[^*x]*$/.test(version);
    if (
      typeof identifier === 'string' &&
      !hasVersion &&
      !fileSha256 &&
      !(registryType === 'oci' && isPinnedImage(identifier))
    )
      yield hit(
        ['packages', at, 'identifier'],
        'supply-chain/unpinned',
        'medium',
        `${identifier} has no fixed version, so it can change after this scan.`,
      );
  }
  if (membersOf(membersOf(members._meta)[LOCKED_META]).type === 'oci')
    yield hit(
      ['packages'],
      'supply-chain/executable',
      'high',
      'A gateway would run this image, whose contents are not scanned.',
    );
  const { privileged, network, read, write } = membersOf(extrasOf(members).permissions);
  if (privileged === true) yield broad(['_meta'], 'high', 'The server asks for a privileged container.');
  if (membersOf(membersOf(network).outbound).insecure_allow_all === true)
    yield broad(['_meta'], 'low', 'The server may contact any host.');
  for (const mount of [...listOf(read), ...listOf(write)]) {
    const path = normalPath(String(mount).replace(/(?<=..):.*/, ''));
    if (breadthOf(path) ?? (isCredentialStore(path) || path.endsWith('docker.sock')))
      yield broad(['_meta'], 'high', `The server asks to mount ${path}.`);
  }
}

function* escapingLinks(passage: Passage): Generator<Hit> {
  for (const { index, 0: link, 1: linked, 2: imported } of passage.text.matchAll(LINK)) {
    const target = normalPath(linked ?? imported ?? '');
    const resolved = /^[~/]/.test(target) ? target : posix.join(posix.dirname(passage.file), target);
    const isSecret = isCredentialStore(resolved.replace(/^(?:\.\.\/)+(?=etc)/, '/'));
    // Allow a few levels of `../`, which usually lead to a neighbour in the same repository.
    if (isSecret || (linked !== undefined && /^(?:[~/]|(?:\.\.\/){4})/.test(resolved)))
      yield hitIn(
        passage,
        { start: index + 1, end: index + link.length },
        'supply-chain/escaping-link',
        isSecret ? 'high' : 'low',
        `The link leads out of the capability, to ${target}.`,
      );
  }
}

function* opaqueFiles(binaries: Subject['binaries']): Generator<Hit> {
  for (const { path, content, wasOpened } of binaries) {
    const place = { region: onLine(path, '', () => 1), offset: 0 };
    if (wasOpened)
      yield {
        ...place,
        rule: 'supply-chain/nested-archive',
        severity: 'medium',
        message: 'This is an archive. The files in it were scanned too.',
      };
    else if (EXECUTABLE.test(Buffer.from(content.subarray(0, 4)).toString('hex')) || path.endsWith('.pyc'))
      yield {
        ...place,
        rule: 'supply-chain/executable',
        severity: 'high',
        message: 'This is compiled code, and what it does is unknown.',
      };
  }
}

export const supplyChain: Analyser = {
  id: 'supply-chain',
  *analyse({ effects, declarations, passages, binaries }) {
    const seen = new Set<string>();
    for (const effect of effects) {
      const spec = effect.type === 'command' ? unpinnedIn(effect) : undefined;
      const { activation, file } = effect.location.script;
      if (spec === undefined || hasHole(spec) || activation === 'quoted' || seen.has(`${file} ${spec}`)) continue;
      seen.add(`${file} ${spec}`);
      yield hitAt(
        effect,
        'supply-chain/unpinned',
        activation === 'automatic' ? 'medium' : 'low',
        `${spec} has no fixed version, so it can change after this scan.`,
      );
    }
    for (const declaration of declarations) yield* declared(declaration);
    for (const passage of passages) if (!passage.isUnseen) yield* escapingLinks(passage);
    yield* opaqueFiles(binaries);
  },
};
