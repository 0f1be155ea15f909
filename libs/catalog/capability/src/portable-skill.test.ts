import { expect, it } from 'vitest';
import { portableSkill } from './index.js';

const entry = { name: 'a', description: 'Use when: x', metadata: { license: 'MIT' } };
const CLEAN = '---\nlicense: MIT\nname: a\ndescription: "Use when: x"\n---\nBody\n';

it.each([
  Buffer.from(CLEAN),
  Buffer.from(`\uFEFF${CLEAN}`, 'utf16le'),
  Buffer.from('---\nname: a\ndescription: Use when: x\n---\nBody\n'),
  Buffer.from('---\ndescription: x\n---\nBody\n'),
])('gives strict clients the same skill: %#', (bytes) => expect(portableSkill(bytes, entry).toString()).toBe(CLEAN));
