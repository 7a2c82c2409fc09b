# A six-strip band-pass filter with its dimensions as parameters. The program chooses the grid.
format: 2
units: {length: mm, frequency: GHz}
parameters:
  outer: 20       # length of the outer resonators
  inner: 20       # and of the inner ones
  gap: 1.5        # between an outer and an inner resonator
  middle_gap: 3
  width: 1.5
  feed: 12.5      # length of the feed lines
box: {size: [30, 25]}
layers:
  - {thickness: 0.635, eps_r: 10.2}
  - {thickness: 0.635, eps_r: 10.2}
  - {thickness: 5, eps_r: 1}
traces:
  - {level: 1, rect: [9, 0, 10, feed]}
  - {level: 1, rect: [20, 25 - feed, 21, 25]}
  - level: 2
    rect: [15 - middle_gap/2 - gap - 2*width, 12.5 - outer/2, 15 - middle_gap/2 - gap - width, 12.5 + outer/2]
  - level: 2
    rect: [15 - middle_gap/2 - width, 12.5 - inner/2, 15 - middle_gap/2, 12.5 + inner/2]
  - level: 2
    rect: [15 + middle_gap/2, 12.5 - inner/2, 15 + middle_gap/2 + width, 12.5 + inner/2]
  - level: 2
    rect: [15 + middle_gap/2 + gap + width, 12.5 - outer/2, 15 + middle_gap/2 + gap + 2*width, 12.5 + outer/2]
ports:
  - {level: 1, at: [9.5, 0]}
  - {level: 1, at: [20.5, 25]}
sweep: {start: 1, stop: 4, points: 301}
