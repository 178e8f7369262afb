# The commands that made the documents, run in `input/`. Each ends with its exit status.
hysmc check pump.xta statistical.q --runs 200 --cdf-points 2 --seed 1 --json > ../json/check-statistical.json # 0
hysmc check pump.xta exhaustive.q --trace --unreachable --seed 1 --json > ../json/check-exhaustive.json # 0
hysmc check real.xta -q 'A[] !P.Never' --seed 1 --json > ../json/check-undecided.json # 1
hysmc check faulty.xta -q 'Pr[<=5](<> level < 0)' -q 'A[] level >= 0' --seed 1 --json > ../json/check-errors.json # 1
hysmc check counter.xta -q 'Pr[<=1](<> count == 8)' --relative-error 0.5 --seed 1 --json > ../json/check-splitting.json # 0
hysmc sweep pump.xta -q 'Pr[<=2](<> down)' --vary LIFE=3,8 --runs 200 --cdf-points 1 --seed 1 --json > ../json/sweep.json # 0
hysmc sweep pump.xta -q 'Pr[<=2](<> down)' --vary LIFE=3,8 --vary SPARE=0:1 --maximize --runs 200 --cdf-points 1 --seed 1 --json > ../json/sweep-goal.json # 0
hysmc study study.toml --json > ../json/study.json # 0
hysmc lint suspect.xta --json > ../json/lint.json # 0
hysmc cutsets tree.xml --seed 1 --json > ../json/cutsets-tree.json # 0
hysmc cutsets valves.xta --top 'blocked=stuck[0] && stuck[1]' --event 'first=stuck[0]' --event 'second=stuck[1]' --seed 1 --json > ../json/cutsets-model.json # 0
hysmc allocate tree.xml --require overheating=D --seed 1 --json > ../json/allocate.json # 0
hysmc design system.design --seed 1 --json > ../json/design-system.json # 0
hysmc design versions.design --method nsga --seed 1 --json > ../json/design-versions.json # 0
