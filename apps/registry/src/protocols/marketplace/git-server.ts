import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { CapstanError } from '@capstan/errors';
import type { BlobStore } from '../../blobs.js';
import type { RegistryDatabase } from '../../database.js';
import { allowedBy, type RegistryView } from '../../registries/view.js';
import { advanceHistory, historyKey } from './history.js';
import { Repository } from './repository.js';

interface Cached {
  folder: string;
  repository: Repository;
}

const idsAfter = (word: string, request: Buffer): string[] =>
  [...request.toString('latin1').matchAll(new RegExp(`${word} ([0-9a-f]{40})`, 'gi'))].map(([, id = '']) =>
    id.toLowerCase(),
  );

/**
 * Serves each registry's marketplace as a git repository. History only grows, so `git pull` always fast-forwards; but a
 * new clone starts after the last commit that held something since withdrawn.
 */
export class GitServer {
  private readonly repositories = new Map<string, Promise<Cached | undefined>>();

  constructor(
    private readonly database: RegistryDatabase,
    private readonly blobs: BlobStore,
  ) {}

  async advertise(view: RegistryView, isVersion2: boolean): Promise<Readable> {
    const repository = await this.current(view);
    const refs = await repository.uploadPack(undefined, isVersion2, await this.firstClean(view, repository));
    async function* withHeader(): AsyncGenerator<Buffer> {
      if (!isVersion2) yield Buffer.from('001e# service=git-upload-pack\n0000');
      yield* refs;
    }
    return Readable.from(withHeader());
  }

  async upload(view: RegistryView, request: Buffer, isVersion2: boolean): Promise<Readable> {
    const repository = await this.current(view);
    const firstClean = await this.firstClean(view, repository);
    const positionOf = (id: string): number => repository.commitIds.indexOf(id);
    // Refuse withdrawn commits here, since git itself would hand out any object that is asked for by its id.
    if (idsAfter('want', request).some((id) => positionOf(id) < firstClean))
      throw new CapstanError('not_found', 'That commit is not served. Fetch again.');

    // A clone from before the withdrawal needs the commits in between. Only protocol version 2 reveals such a clone
    // early enough.
    const haves = idsAfter('have', request)
      .map(positionOf)
      .filter((position) => position >= 0);
    const isCatchingUp = isVersion2 && haves.length > 0 && Math.max(...haves) < firstClean;
    return repository.uploadPack(request, isVersion2, isCatchingUp ? 0 : firstClean);
  }

  async close(): Promise<void> {
    for (const cached of await Promise.all(this.repositories.values()))
      if (cached) await rm(cached.folder, { recursive: true, force: true });
  }

  private async firstClean({ sources, visibility }: RegistryView, { versionIds }: Repository): Promise<number> {
    const withdrawn = await this.database.prisma.$queryRaw<{ id: string }[]>`
      SELECT v.id FROM versions v JOIN capabilities c ON c.id = v."capabilityId"
      WHERE v.id = ANY(${[...new Set(versionIds.flat())]}::uuid[])
        AND (v.admission <> 'admitted' OR v.status = 'deleted' OR c.source <> ALL(${sources}::text[]) OR NOT ${allowedBy(visibility)})`;
    const ids = new Set(withdrawn.map(({ id }) => id));
    return Math.min(versionIds.findLastIndex((held) => held.some((id) => ids.has(id))) + 1, versionIds.length - 1);
  }

  /**
   * Brings the cached repository up to date. Updates run one after another, and after a failure the next one rebuilds
   * it.
   */
  private async current(view: RegistryView): Promise<Repository> {
    const key = `${view.workspace} ${historyKey(view)}`;
    const updated = (this.repositories.get(key) ?? Promise.resolve(undefined)).then((cached) =>
      this.update(view, cached),
    );
    this.repositories.set(
      key,
      updated.catch(() => undefined),
    );
    return (await updated).repository;
  }

  private async update(view: RegistryView, cached: Cached | undefined): Promise<Cached> {
    // A cleaner of temporary files may have removed the folder.
    const usable = cached && existsSync(join(cached.folder, 'HEAD')) ? cached : undefined;
    const folder = usable?.folder ?? (await mkdtemp(join(tmpdir(), 'capstan-marketplace-')));
    try {
      const repository = usable?.repository ?? (await Repository.create(folder, view.workspace, this.blobs));
      await repository.append(await advanceHistory(this.database, this.blobs, view, repository.commitIds.length));
      return { folder, repository };
    } catch (error) {
      await rm(folder, { recursive: true, force: true });
      throw error;
    }
  }
}
