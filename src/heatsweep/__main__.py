from heatsweep.cli import main

main()
