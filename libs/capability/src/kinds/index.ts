import type { KindReader } from './kind-reader.js';
import { skill } from './skill.js';

export const KIND_READERS: readonly KindReader[] = [skill];
