import { existsSync, readFileSync } from 'node:fs';
import { blocks, json, readAs, toml, valueAt, type Editor, type KeyPath, type Stored } from '@capstan/config-edit';
import { CapstanError, messageOf } from '@capstan/errors';
import type { Written } from '@capstan/install-state';
import { digestOfValue, type Part } from './units.js';

const isEmpty = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && Object.keys(value).length === 0;

/** One of the user's files, of which Capstan owns some parts. */
export class SharedFile {
  private readonly editor: Editor;
  private readonly stored: Stored;
  private text: string;

  /** `made` is the state's record of the files and keys that Capstan created. */
  constructor(
    full: string,
    private readonly path: string,
    private readonly made: Set<string>,
  ) {
    this.editor = /\.jsonc?$/.test(path) ? json : path.endsWith('.toml') ? toml : blocks;
    if (!existsSync(full)) made.add(JSON.stringify([path]));
    this.stored = this.explained(() => readAs(existsSync(full) ? readFileSync(full) : Buffer.alloc(0)));
    this.text = this.stored.text;
  }

  /** The digest of the value that the file now has at a part's key. */
  digestAt(part: Written): string | undefined {
    const value = this.valueAt(this.placeOf(part));
    return value === undefined ? undefined : digestOfValue(value);
  }

  set(record: Written, { value, required = {} }: Part): void {
    for (const [name, member] of Object.entries(required))
      if (this.valueAt([name]) === undefined) this.put([name], member, true);
    this.put(this.placeOf(record), value, false);
  }

  remove(record: Written): void {
    this.drop(this.placeOf(record));
  }

  /**
   * Removes the empty keys that Capstan created, and returns the new content: null to delete the file, undefined if
   * unchanged.
   */
  finish(isInUse: boolean): Buffer | null | undefined {
    const own = [...this.made].map((entry) => JSON.parse(entry) as string[]).filter(([path]) => path === this.path);
    for (const [, ...key] of own.sort((a, b) => b.length - a.length)) {
      if (key.length > 0 && this.editor === json && isEmpty(this.valueAt(key))) this.drop(key);
      if (key.length > 0 && this.valueAt(key) === undefined) this.made.delete(JSON.stringify([this.path, ...key]));
    }
    // Remove required members, such as `version`, with Capstan's last part, unless the user's own entries now need
    // them.
    const keys = Object.keys(this.valueAt([]) ?? {});
    if (
      !isInUse &&
      keys.every((name) => this.made.has(JSON.stringify([this.path, name])) && typeof this.valueAt([name]) !== 'object')
    )
      for (const name of this.editor === json ? keys : []) this.drop([name]);
    const isBlank = /^\s*(?:\{\s*\}\s*)?$/.test(this.text) && this.made.has(JSON.stringify([this.path]));
    if (!isInUse) for (const entry of own) this.made.delete(JSON.stringify(entry));
    return this.text === this.stored.text ? undefined : isBlank ? null : this.stored.encode(this.text);
  }

  private placeOf({ key = [], isItem, digest }: Written): KeyPath {
    if (!isItem) return key;
    const list = [this.valueAt(key) ?? []].flat();
    const index = list.findIndex((item) => digestOfValue(item) === digest);
    return [...key, index === -1 ? list.length : index];
  }

  private put(path: KeyPath, value: unknown, isMade: boolean): void {
    for (let depth = 1; depth < path.length + Number(isMade); depth++)
      if (this.valueAt(path.slice(0, depth)) === undefined)
        this.made.add(JSON.stringify([this.path, ...path.slice(0, depth)]));
    this.text = this.explained(() => this.editor.set(this.text, path, value));
  }

  private drop(path: KeyPath): void {
    this.text = this.explained(() => this.editor.remove(this.text, path));
  }

  private valueAt(path: KeyPath): unknown {
    return valueAt(
      this.explained(() => this.editor.parse(this.text)),
      path,
    );
  }

  private explained<T>(work: () => T): T {
    try {
      return work();
    } catch (cause) {
      throw new CapstanError('conflict', `Cannot edit ${this.path}: ${messageOf(cause)}. Nothing was changed.`, {
        cause,
      });
    }
  }
}
