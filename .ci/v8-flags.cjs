// Loaded by every Node process of .ci/run. V8 optimizes code on a spare core, and CI has none: there, optimizing less
// saves about a tenth of Node's processor time. NODE_OPTIONS does not accept these flags themselves.
const { setFlagsFromString } = require('node:v8');
const { versions } = require('node:process');

// Later versions do not have the second flag.
if (versions.node.startsWith('20.')) setFlagsFromString('--no-turbo-inlining --interrupt-budget=250000');
