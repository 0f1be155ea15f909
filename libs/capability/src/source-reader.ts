import { CapstanError, messageOf, systemCodeOf } from '@capstan/errors';
import { isSafePath, TreeIndex, type FileTree, type Found, type TreeFile } from '@capstan/file-tree';
import { decodeText, formatBytes, plural } from '@capstan/text';
import { contentDigest } from './digest.js';
import { EntryError, type CapabilityFile, type Problem, type ReadLimits } from './model.js';

const BROKEN_LINKS = { missing: 'leads to nothing', loop: 'leads back to itself' };

/** What a kind's reader uses to get at a source: it applies the limits, follows links safely and collects warnings. */
export class SourceReader {
  readonly index: TreeIndex;
  readonly problems: Problem[] = [];
  private readonly digestByPath = new Map<string, { digest: string; size: number }>();
  private readonly pathByDigest = new Map<string, string>();
  private bytesRead = 0;

  constructor(
    readonly tree: FileTree,
    readonly limits: ReadLimits,
    /** The name for an entry at the source's root that gives none. */
    readonly rootName: string,
  ) {
    this.index = new TreeIndex(tree);
  }

  warn(file: string, line: number | undefined, message: string): void {
    this.problems.push({ severity: 'warning', file, line, message });
  }

  async text(path: string): Promise<string> {
    const resolution = this.index.resolve(path);
    if (resolution.type === 'outside') throw leavesSource(path);
    if (resolution.type !== 'entry' || resolution.entry.type !== 'file') {
      throw new EntryError(path, undefined, 'It is not a readable file.');
    }
    if (resolution.entry.size > this.limits.capabilityBytes) throw this.tooLarge(path);

    const { text, encoding, doubtfulLine } = decodeText(await this.read(resolution.entry.path));
    if (encoding === 'unknown') {
      throw new EntryError(
        path,
        doubtfulLine,
        'The text is not UTF-8 and its code page cannot be told. Save it as UTF-8.',
      );
    }
    if (encoding === 'windows-1252')
      this.warn(path, doubtfulLine, 'The text is not UTF-8; it was read as Windows-1252.');
    return text;
  }

  /** Every file under a folder. Limits are checked on the listing, before anything is read. */
  async filesUnder(folder: string, manifest: string): Promise<CapabilityFile[]> {
    const listed: { path: string; file: TreeFile }[] = [];
    let seen = 0;
    let bytes = 0;
    for (const found of this.index.walk(folder)) {
      if (++seen > this.limits.capabilityFiles) {
        throw new EntryError(
          manifest,
          undefined,
          `It has over ${plural(this.limits.capabilityFiles, 'file')} (limits.capabilityFiles).`,
        );
      }
      const file = this.usableFile(found);
      if (!file) continue;
      if ((bytes += file.size) > this.limits.capabilityBytes) throw this.tooLarge(manifest);
      listed.push({ path: found.path, file });
    }

    const files: CapabilityFile[] = [];
    for (const { path, file } of listed)
      files.push({ path, ...(await this.digestOf(file)), executable: file.executable });
    return files;
  }

  /** The bytes behind a digest that `filesUnder` returned. */
  async content(digest: string): Promise<Buffer> {
    const path = this.pathByDigest.get(digest);
    if (path === undefined) throw new Error(`No file with the digest ${digest} was read`);
    const bytes = await this.tree.read(path);
    if (contentDigest(bytes) !== digest)
      throw new CapstanError('source_failed', `${path} changed while it was being read.`);
    return bytes;
  }

  private usableFile({ path, origin, resolution }: Found): TreeFile | undefined {
    if (resolution.type === 'outside') throw leavesSource(origin);
    if (!isSafePath(path)) throw new EntryError(origin, undefined, 'The path is not safe to write on every platform.');
    if (resolution.type !== 'entry')
      this.warn(origin, undefined, `The link ${BROKEN_LINKS[resolution.type]} and was left out.`);
    else if (resolution.entry.type === 'file') return resolution.entry;
    return undefined;
  }

  private async digestOf(file: TreeFile): Promise<{ digest: string; size: number }> {
    let known = this.digestByPath.get(file.path);
    if (!known) {
      if ((this.bytesRead += file.size) > this.limits.sourceBytes) {
        throw new CapstanError(
          'limit_exceeded',
          `The source holds over ${formatBytes(this.limits.sourceBytes)} (limits.sourceBytes).`,
        );
      }
      const bytes = await this.read(file.path);
      known = { digest: contentDigest(bytes), size: bytes.length };
      this.digestByPath.set(file.path, known);
      this.pathByDigest.set(known.digest, file.path);
    }
    return known;
  }

  private async read(path: string): Promise<Buffer> {
    try {
      return await this.tree.read(path);
    } catch (error) {
      // One unreadable file costs its entry; a broken tree fails the whole source.
      if (error instanceof CapstanError || systemCodeOf(error) === undefined) throw error;
      throw new EntryError(path, undefined, `It cannot be read: ${systemCodeOf(error) ?? messageOf(error)}.`);
    }
  }

  private tooLarge(file: string): EntryError {
    return new EntryError(
      file,
      undefined,
      `It is over ${formatBytes(this.limits.capabilityBytes)} (limits.capabilityBytes).`,
    );
  }
}

function leavesSource(link: string): EntryError {
  return new EntryError(link, undefined, 'The link leads out of the source.');
}
