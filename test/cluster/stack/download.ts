// Fills the cache with the cluster's jars ahead of its tests.
import { classpathOf, PROFILES } from './jars.ts';

// One at a time, because they share Maven's local repository.
for (const profile of PROFILES) await classpathOf(profile);
