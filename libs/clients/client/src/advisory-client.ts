import type * as Api from '@capstan/api';
import type { Paginated, Query, Transport } from './transport.js';

const MIRRORS = '/v1/advisories/-/mirrors';
const pathOf = (id: string): string => `/v1/advisories/${encodeURIComponent(id)}`;
const mirrorPath = (name: string): string => `${MIRRORS}/${encodeURIComponent(name)}`;

/** The routes for OSV records and their mirrors. */
export class AdvisoryClient {
  constructor(private readonly http: Transport) {}

  import(records: unknown[]): Promise<Api.AdvisoryImport> {
    return this.http.json('POST', '/v1/advisories', { body: { records } });
  }

  list(query: Query = {}): Paginated<Api.Advisory> {
    return this.http.items('/v1/advisories', query);
  }

  show(id: string): Promise<Api.AdvisoryDetail> {
    return this.http.json('GET', pathOf(id));
  }

  remove(id: string): Promise<Api.Advisory> {
    return this.http.json('DELETE', pathOf(id));
  }

  affected(id: string): Paginated<Api.AffectedVersion> {
    return this.http.items(`${pathOf(id)}/affected`);
  }

  mirrors(): Paginated<Api.AdvisoryMirror> {
    return this.http.items(MIRRORS);
  }

  mirror(name: string): Promise<Api.AdvisoryMirror> {
    return this.http.json('GET', mirrorPath(name));
  }

  setMirror(name: string, mirror: Api.AdvisoryMirrorInput): Promise<Api.AdvisoryMirror> {
    return this.http.json('PUT', mirrorPath(name), { body: mirror });
  }

  syncMirror(name: string, query: { force?: boolean | undefined } = {}): Promise<Api.AdvisoryMirror> {
    return this.http.json('POST', `${mirrorPath(name)}/sync`, { query });
  }

  removeMirror(name: string): Promise<Api.AdvisoryMirror> {
    return this.http.json('DELETE', mirrorPath(name));
  }
}
