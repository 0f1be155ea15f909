export { classify, isCandidate, type Classification, type Embed } from './classifier.js';
export { sentencesIn, type Sentence } from './sentences.js';
