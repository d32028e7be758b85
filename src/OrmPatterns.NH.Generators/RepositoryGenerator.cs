using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using OrmPatterns.NH.Generators.Output;
using OrmPatterns.NH.Generators.Reporting;

namespace OrmPatterns.NH.Generators;

/// <summary>Implements the interfaces that are marked as repositories.</summary>
[Generator(LanguageNames.CSharp)]
public sealed class RepositoryGenerator : IIncrementalGenerator
{
    /// <inheritdoc/>
    public void Initialize(IncrementalGeneratorInitializationContext context)
    {
        var repositories = context.SyntaxProvider.ForAttributeWithMetadataName(
            "OrmPatterns.NH.RepositoryAttribute",
            static (node, _) => node is InterfaceDeclarationSyntax,
            static (found, cancellationToken) =>
                new RepositoryWriter((INamedTypeSymbol)found.TargetSymbol, found.SemanticModel.Compilation).Write(
                    cancellationToken
                )
        );

        // The text is compared apart from the problems, whose places move with every edit above them.
        context.RegisterSourceOutput(
            repositories
                .Select(static (repository, _) => (repository.FileName, repository.Source))
                .WithTrackingName("Sources"),
            static (output, file) =>
            {
                if (file.Source is not null)
                {
                    output.AddSource(file.FileName, file.Source);
                }
            }
        );
        context.RegisterSourceOutput(
            repositories.SelectMany(static (repository, _) => repository.Problems),
            static (SourceProductionContext output, Problem problem) => output.ReportDiagnostic(problem.ToDiagnostic())
        );
    }
}
