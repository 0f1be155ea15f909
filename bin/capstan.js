#!/usr/bin/env node
// The guard runs before every tool call, so it skips the command parser and the ES module loader.
const words = process.argv.slice(process.argv[2] === '--data-dir' ? 4 : 2);
if (words.length === 2 && words[0] === 'hook' && !words[1].startsWith('-')) require('../dist/hook.cjs');
else import('../dist/capstan.js');
