using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Text;

namespace OrmPatterns.NH.Generators.Reporting;

/// <summary>What can be wrong with a repository. The number is that of the diagnostic's id.</summary>
internal enum Mistake
{
    UnknownMember = 1,
    AmbiguousPath = 2,
    ArgumentCount = 3,
    ArgumentType = 4,
    MethodName = 5,
    ReturnType = 6,
    KeywordDoesNotApply = 7,
    QueryParameter = 8,
    Declaration = 9,
    HandWrittenPart = 10,

    /// <summary>The only warning, since the order may be meant.</summary>
    SwappedNames = 11,
}

/// <summary>Ends the work on one member.</summary>
internal sealed class MistakeException(Mistake mistake, string message) : Exception(message)
{
    public Mistake Mistake { get; } = mistake;
}

/// <summary>A diagnostic as plain values, which holds on to no syntax tree.</summary>
internal sealed record Problem(Mistake Mistake, string Message, string Path, TextSpan Span, LinePositionSpan Lines)
{
    public static Problem At(Location location, Mistake mistake, string message) =>
        new(mistake, message, location.SourceTree?.FilePath ?? "", location.SourceSpan, location.GetLineSpan().Span);

    public Diagnostic ToDiagnostic() =>
        Diagnostic.Create(
            new DiagnosticDescriptor(
                $"ORM{(int)Mistake:000}",
                Mistake.ToString(),
                "{0}",
                "OrmPatterns",
                Mistake == Mistake.SwappedNames ? DiagnosticSeverity.Warning : DiagnosticSeverity.Error,
                isEnabledByDefault: true
            ),
            Location.Create(Path, Span, Lines),
            Message
        );
}
