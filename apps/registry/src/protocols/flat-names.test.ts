import { expect, it } from 'vitest';
import { flatNames } from './flat-names.js';

const entry = (source: string, servedName: string, declaredNamespace = servedName.split('/')[0]!) => ({
  source,
  servedName,
  declaredNamespace,
  name: servedName.split('/')[1]!,
  ref: servedName,
});

it('gives the plain name to the earliest source, and a valid, unique one to every other entry', () => {
  const entries = [
    entry('late', 'com.alpha/deploy'),
    entry('early', 'com.beta/deploy'),
    entry('early', 'com.beta.web/access', 'com.beta'),
    entry('late', 'org.alpha/Deploy'),
    entry('late', 'com.alpha/翻訳'),
  ];
  expect([...flatNames(entries, ['early', 'late'])].map(([name, { ref }]) => `${name} ${ref}`)).toEqual([
    'alpha com.alpha/翻訳',
    'alpha-deploy com.alpha/deploy',
    'alpha-deploy-2 org.alpha/Deploy',
    'deploy com.beta/deploy',
    'web-access com.beta.web/access',
  ]);
});
