from gpsconsole.cli.start import main

main()
