import {
  BehaviourMatch,
  BehaviourQuery,
  ExceptionQuery,
  FindingQuery,
  NewException,
  pageOf,
  Rescan,
  Scan,
  ScanException,
  ScanQuery,
  ScanReport,
  ScanSummary,
  VersionFinding,
} from '@capstan/api';
import { route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import { findByBehaviour } from './behaviour-query.js';
import type { ScannerDatabase } from './database.js';
import type { Exceptions } from './exceptions.js';
import { countFindings, listFindings, listScans, readReport } from './queries.js';
import type { Schedule } from './schedule.js';

const access = ['publisher', 'reviewer', 'auditor'] as const;
const params = z.object({ id: z.uuid() });

export function scanRoutes(database: ScannerDatabase, schedule: Schedule, exceptions: Exceptions): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/scans',
      summary: 'List scans, newest first',
      access,
      query: ScanQuery,
      response: pageOf(Scan),
      handle: ({ caller, query }) => listScans(database, caller.workspace, query),
    }),
    route({
      method: 'POST',
      path: '/v1/scans',
      summary: 'Scan one version again, or all of them',
      access: ['reviewer'],
      body: Rescan,
      status: 202,
      response: z.object({ versions: z.int() }),
      handle: async ({ caller, body }) => ({ versions: await schedule.rescan(caller, body.versionId) }),
    }),
    route({
      method: 'GET',
      path: '/v1/scans/-/behaviour',
      summary: 'List the versions that contact a host, run a command, or read a variable or a path',
      access,
      query: BehaviourQuery,
      response: pageOf(BehaviourMatch),
      handle: ({ caller, query }) => findByBehaviour(database, caller.workspace, query),
    }),
    route({
      method: 'GET',
      path: '/v1/scans/:id',
      summary: 'Show a scan with its findings and behaviour summary',
      access,
      params,
      response: ScanReport,
      handle: ({ caller, params: { id } }) => readReport(database, caller.workspace, id),
    }),
    route({
      method: 'GET',
      path: '/v1/findings/-/summary',
      summary: "Count the findings of each version's latest scan, without those that are excepted",
      access,
      response: ScanSummary.pick({ counts: true }),
      handle: async ({ caller }) => ({ counts: await countFindings(database, caller.workspace) }),
    }),
    route({
      method: 'GET',
      path: '/v1/findings',
      summary: "List the findings of each version's latest scan",
      access,
      query: FindingQuery,
      response: pageOf(VersionFinding),
      handle: ({ caller, query }) => listFindings(database, caller.workspace, query),
    }),
    route({
      method: 'GET',
      path: '/v1/exceptions',
      summary: 'List exceptions, newest first',
      access,
      query: ExceptionQuery,
      response: pageOf(ScanException),
      handle: ({ caller, query }) => exceptions.list(caller.workspace, query),
    }),
    route({
      method: 'POST',
      path: '/v1/exceptions',
      summary: "Except one rule's findings in one content, until a time",
      access: ['reviewer'],
      body: NewException,
      status: 201,
      response: ScanException,
      handle: ({ caller, body }) => exceptions.grant(caller, body),
    }),
    route({
      method: 'DELETE',
      path: '/v1/exceptions/:id',
      summary: 'Revoke an exception',
      access: ['reviewer'],
      params,
      response: ScanException,
      handle: ({ caller, params: { id } }) => exceptions.revoke(caller, id),
    }),
  ];
}
