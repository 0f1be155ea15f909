// `npm start`: build what is missing, then run `capstan up` on a data directory inside the checkout.
import './prepare.js';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './build/steps.js';

const args = process.argv.slice(2);
const given = (flag) => args.some((arg) => arg === flag || arg.startsWith(`${flag}=`));

// npm moves to the package's root, but relative paths mean where the user stands.
process.chdir(process.env.INIT_CWD ?? root);
if (!given('--data-dir') && !process.env.CAPSTAN_DATA_DIR) {
  mkdirSync(join(root, '.capstan-data'), { recursive: true, mode: 0o700 });
}
if (!given('--source')) args.push('--example');

process.argv = [process.argv[0], join(root, 'bin/capstan.js'), 'up', ...args];
await import('../bin/capstan.js');
