// A release adds its surface to released/ with `npm run release:snapshot`. What is there never changes.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ERROR_STATUS } from '@capstan/errors';
import { events } from '@capstan/events';
import { packagePath, packageVersion } from '@capstan/locations';
import * as sdk from '@capstan/sdk';
import { describeSettings } from '@capstan/settings';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { allCommands } from '../support/commands.js';
import { makeFolder, writeFiles } from '../support/files.js';
import { breaksOf, factsOf, surfaceOfOpenApi, type Surface } from './surface.js';

const RELEASED = packagePath('test/compatibility/released');
const BUF = packagePath('node_modules/.bin/buf');
const openApi = () => JSON.parse(readFileSync(packagePath('docs/reference/openapi.json'), 'utf8'));

function currentSurface(document = openApi()): Surface {
  const surface = surfaceOfOpenApi(document);
  for (const { type, data } of Object.values(events)) surface[type] = factsOf(z.toJSONSchema(data), 'data', false);
  for (const { name, command } of allCommands())
    surface[name] = [
      'given',
      ...command.aliases().map((alias) => `alias ${alias}`),
      ...command.registeredArguments.flatMap(({ required, argChoices = [] }, at) => [
        `argument ${at}`,
        ...argChoices,
        ...(required ? [`needs given.${at}`] : []),
      ]),
      ...command.options.flatMap(({ long, short, required, mandatory, argChoices = [] }) => [
        ...[long, short].flatMap((flag) => (flag ? `${flag}${required ? ' VALUE' : ''}` : [])),
        ...argChoices.map((choice) => `${long} = ${choice}`),
        ...(mandatory ? [`needs given.${long}`] : []),
      ]),
    ];
  surface.settings = describeSettings().map(({ key, variable, type }) => `${key} ${variable} ${type}`);
  surface.errors = Object.entries(ERROR_STATUS).map((entry) => entry.join(' '));
  surface['capstan/sdk'] = [
    ...Object.keys(sdk),
    ...Object.getOwnPropertyNames(sdk.Capstan.prototype).map((name) => `Capstan.${name}`),
  ];
  return surface;
}

if (process.env.CAPSTAN_TEST_RELEASE) {
  const lines = Object.entries(currentSurface()).map(
    ([part, facts]) => `${JSON.stringify(part)}:${JSON.stringify([...new Set(facts)])}`,
  );
  const folder = writeFiles(join(RELEASED, packageVersion()), { 'surface.json': `{\n${lines.join(',\n')}\n}\n` });
  execFileSync(BUF, ['build', '--exclude-source-info', '--output', join(folder, 'proto.json')], { cwd: packagePath() });
}

describe.each(readdirSync(RELEASED))('a program written against %s', (version) => {
  const released: Surface = JSON.parse(readFileSync(join(RELEASED, version, 'surface.json'), 'utf8'));
  const bufBreaking = (cwd: string) =>
    spawnSync(BUF, ['breaking', '--against', join(RELEASED, version, 'proto.json')], { cwd, encoding: 'utf8' });

  it('finds every route, event, flag, setting, error code, export and RPC as it was', () => {
    expect(breaksOf(released, currentSurface())).toEqual([]);
    expect(bufBreaking(packagePath())).toMatchObject({ stdout: '', stderr: '', status: 0 });
  });

  it('would be known to break', () => {
    const document = openApi();
    const { requestBody, responses } = document.paths['/v1/decisions'].post;
    delete document.paths['/v1/me'];
    delete responses[200].content['application/json'].schema.properties.policyVersion;
    requestBody.content['application/json'].schema.required.push('context');
    const surface = currentSurface(document);
    surface['capstan recall'] = surface['capstan recall']!.filter((fact) => fact !== '--reason VALUE');
    expect(breaksOf(released, surface).sort()).toEqual([
      'GET /v1/me is gone',
      'POST /v1/decisions lost 200.policyVersion!',
      'POST /v1/decisions lost 200.policyVersion: string',
      'POST /v1/decisions needs body.context',
      'capstan recall lost --reason VALUE',
    ]);

    const copy = makeFolder();
    for (const path of ['proto', 'buf.yaml']) cpSync(packagePath(path), join(copy, path), { recursive: true });
    const file = join(copy, 'proto/capstan/policy/v1/policy.proto');
    writeFileSync(file, readFileSync(file, 'utf8').replace('outcome = 2', 'outcome = 20'));
    expect(bufBreaking(copy).stdout).toContain('outcome');
  });
});
