[Version] 2.0
# kHz Z RI
[Number of Ports] 2
[Two-Port Data Order] 12_21
[Number of Frequencies] 1
[Number of Noise Frequencies] 1
[Reference] 50
75
[Matrix Format] Lower
[Begin Information]
[End Information]
[Network Data]
1 1 2 3 4
5 6
[Noise Data]
[End]
